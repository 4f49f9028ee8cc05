#include "runtime/newton/gram_collector.hpp"

#include <span>

namespace dcmc::runtime {

GramCollector::GramCollector(const ScaledTerm& term, const Precision& precision, Sink sink)
    : term_(&term), precision_(&precision), sink_(std::move(sink)), chunks_(term.chunks()) {}

int GramCollector::begin(int threads) {
    while (std::ssize(grams()) < threads) {
        grams().push_back(Gram::for_term(*term_, *precision_));
    }
    return threads;
}

void GramCollector::end() {
    for (const Matrix& chunk : std::span(chunks_).subspan(1)) {
        chunks_[0] += chunk;
    }
    sink_(chunks_[0]);
}

} // namespace dcmc::runtime
