#include "compiler/data/read/records.hpp"

#include <algorithm>

namespace dcmc::data {

void RecordReader::skip_blanks() {
    while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && delimiter_ != '\t'))) {
        ++at_;
    }
}

void RecordReader::skip_line_end() {
    at_ += rest().starts_with("\r\n") ? 2 : std::min<std::size_t>(1, rest().size());
    ++line_;
}

std::string_view RecordReader::rest_of_line() const {
    const std::string_view text = rest();
    return {text.begin(), std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; })};
}

void RecordReader::skip_line() {
    at_ += rest_of_line().size();
    skip_line_end();
}

std::string_view RecordReader::plain_field() {
    const std::size_t begin = at_;
    std::size_t end = begin;
    while (end < text_.size() && !ends_field(text_[end])) {
        ++end;
    }
    at_ = end;
    while (end > begin && (text_[end - 1] == ' ' || text_[end - 1] == '\t')) {
        --end;
    }
    return text_.substr(begin, end - begin);
}

std::string_view RecordReader::quoted_field() {
    const std::size_t begin = ++at_;
    has_quotes_ = true;
    bool has_escape = false;
    for (; at_ < text_.size() && (text_[at_] != '"' || rest().starts_with("\"\"")); ++at_) {
        has_escape = has_escape || text_[at_] == '"';
        at_ += text_[at_] == '"' ? 1 : 0;
        line_ += text_[at_] == '\n' || (text_[at_] == '\r' && !rest().starts_with("\r\n")) ? 1 : 0;
    }
    const std::string_view inside = text_.substr(begin, at_ - begin);
    if (at_ == text_.size()) {
        fault_ = "a quote that opens in this row is never closed";
        return inside;
    }
    ++at_;
    if (!plain_field().empty()) {
        fault_ = "a quoted cell in this row goes on after its closing quote";
    }
    if (!has_escape) {
        return inside;
    }
    std::string& text = unescaped_.emplace_back();
    for (std::size_t i = 0; i < inside.size(); i += inside[i] == '"' ? 2 : 1) {
        text += inside[i];
    }
    return text;
}

bool RecordReader::next() {
    fields_.clear();
    unescaped_.clear();
    fault_ = {};
    has_quotes_ = false;
    if (at_ == text_.size()) {
        return false;
    }
    const auto at_line_end = [&] { return at_ == text_.size() || text_[at_] == '\n' || text_[at_] == '\r'; };
    while (true) {
        skip_blanks();
        if (delimiter_ == ' ' && at_line_end()) {
            break;
        }
        fields_.push_back(at_ < text_.size() && text_[at_] == '"' ? quoted_field() : plain_field());
        if (at_line_end()) {
            break;
        }
        ++at_;
    }
    skip_line_end();
    return true;
}

Index RecordReader::filled_fields() const {
    Index count = std::ssize(fields_);
    while (count > 0 && fields_[count - 1].empty()) {
        --count;
    }
    return count;
}

} // namespace dcmc::data
