"""The executable, as a user runs it."""

import gzip
import json
import os
import resource
import signal
import subprocess
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

ROOT = Path(__file__).resolve().parents[3]
DCMC = os.environ.get("DCMC", str(ROOT / "build" / "dcmc"))
RENTS = ROOT / "models" / "data" / "rents.csv"


def model(name):
    return ROOT / "models" / f"{name}.dcm"


def run(*words, exits=0, **options):
    done = subprocess.run([DCMC, *map(str, words)], capture_output=True, check=False, **options)
    assert done.returncode == exits, done.stderr.decode()
    return done.stdout.decode(), done.stderr.decode()


def solve(name, *flags, **options):
    return json.loads(run("solve", model(name), "--out", "-", *flags, **options)[0])


def rents():
    table = np.loadtxt(RENTS, delimiter=",", skiprows=1)
    return np.c_[table[:, :-1], np.ones(len(table))], table[:, -1]


def test_least_squares_and_its_predictions_match_numpy(tmp_path):
    x, y = rents()
    summary, _ = run("solve", model("least_squares"), "--data", RENTS, "--out", tmp_path / "fit.json")
    assert summary.startswith("optimal") and "distance" in summary
    printed, notes = run("predict", tmp_path / "fit.json", "--data", RENTS)
    assert np.allclose(np.array(printed.split()[1:], float), x @ np.linalg.lstsq(x, y, rcond=None)[0], rtol=1e-9)
    assert "mean squared error" in notes


def test_a_quantile_fit_matches_a_linear_program():
    x, y = rents()
    dual = optimize.linprog(-y, A_eq=x.T, b_eq=np.zeros(4), bounds=(-0.25, 0.75))
    assert solve("quantile", "--data", RENTS)["objective"] == pytest.approx(-dual.fun / len(y), rel=1e-9)


def test_the_gallery_is_listed_printed_and_solved_by_name(tmp_path):
    assert [line.split()[0] for line in run("gallery")[0].splitlines()] == sorted(
        path.stem for path in (ROOT / "models").glob("*.dcm")
    )
    assert run("gallery", "huber")[0] == model("huber").read_text()
    fit = json.loads(run("solve", "gallery:huber", "--data", RENTS, "--out", "-", cwd=tmp_path)[0])
    assert fit["params"] == solve("huber", "--data", RENTS)["params"]
    assert "did you mean 'huber'" in run("check", "gallery:hubber", exits=1)[1]
    (tmp_path / "gallery:huber").write_text("param own\nloss = own^2")
    assert "own" in run("solve", "gallery:huber", cwd=tmp_path)[0]


def test_gzip_on_standard_input_gives_the_same_bits():
    piped = solve("huber", "--data", "-", input=gzip.compress(RENTS.read_bytes()))
    assert piped["params"] == solve("huber", "--data", RENTS)["params"]


def test_what_inflates_past_the_limit_is_refused_within_a_gigabyte(tmp_path):
    piece = b"1,2\n" * (1 << 20)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(piece) * 2000)
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", piece)
        archive.getinfo("t.csv").file_size = 1 << 33
    with zipfile.ZipFile(tmp_path / "liar.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", piece)
        archive.getinfo("t.csv").file_size = 100
    for name, cause in {"bomb.gz": "256 MiB", "bomb.zip": "256 MiB", "liar.zip": "past the size"}.items():
        words = ["check", model("huber"), "--data", tmp_path / name]
        _, message = run(*words, exits=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)))
        assert cause in message


def test_predict_reads_as_training_did_until_a_flag_says_otherwise(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("other.csv", "a,b\n")
        archive.writestr("line.csv", "x;y\nm;1\n0,5;1\n-9;7\n1,5;3\n")
    flags = ["--sheet", "line.csv", "--units-row", "yes", "--thousands", "no", "--missing-values=-9", "--missing=drop"]
    run("solve", model("least_squares"), "--data", tmp_path / "runs.zip", *flags, "--out", tmp_path / "fit.json")
    words = ["predict", tmp_path / "fit.json", "--data", "-", "--missing", "drop"]
    printed = run(*words, input=b"x\n2,500\n-9,0\n")[0].split()
    assert float(printed[1]) == pytest.approx(5) and printed[2] == "NA"
    assert "not a number" in run(*words, input=b"x;z\n1 200,5;1\n", exits=1)[1]
    assert float(run(*words, "--thousands", "yes", input=b"x;z\n1 200,5;1\n")[0].split()[1]) == pytest.approx(2401)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["solve", model("huber")], 2, "--data"),
        (["solve", model("huber"), "--method", "adam"], 2, "auto|mm|mm1|mm2"),
        (["solve", model("huber"), "--data", RENTS, "--out", RENTS], 2, "overwrite"),
        (["solve", model("huber"), "--data", "absent.csv"], 1, "absent.csv"),
        (["solve", model("huber"), "--data", "absent.csv", "--out", "no/such/fit.json"], 1, "cannot write"),
        (["solve", model("huber"), "--data", RENTS, "--set", "detla=1"], 1, "'delta'"),
        (["solve", model("huber"), "--data", RENTS, "--time-limit", "0", "--quiet"], 3, "limit-reached"),
        (["predict", model("huber"), "--data", RENTS], 1, "not valid JSON"),
    ],
)
def test_exit_codes(words, code, message):
    assert message in run(*words, exits=code)[1]


def test_certify_reports_a_direction_that_descends(tmp_path):
    x, y = rents()
    (tmp_path / "at.json").write_text(json.dumps({"params": {"w": [[9, -2, 0]], "b": [400]}}))
    words = ["certify", model("least_absolute"), "--data", RENTS, "--at", tmp_path / "at.json", "--out", "-"]
    fit = json.loads(run(*words, exits=3)[0])
    step = fit["stationarity"]["direction"]
    moved = np.abs(y - x @ (np.array([9, -2, 0, 400]) + np.r_[step["w"], step["b"]])).mean()
    assert moved == pytest.approx(fit["objective"] - fit["stationarity"]["decrease"])
    assert moved < fit["objective"]


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM, signal.SIGTERM]])
def test_a_signal_to_stop_keeps_the_best_point(tmp_path, signals):
    words = ["solve", model("piecewise_affine"), "--data", RENTS, "--method", "mm2", "--starts", 5000, "--verbose"]
    with subprocess.Popen([DCMC, *map(str, words), "--out", tmp_path / "fit.json"], stderr=subprocess.PIPE) as process:
        assert b"surrogate" in process.stderr.readline()
        for number in signals:
            process.send_signal(number)
        process.stderr.read()
    assert process.returncode == 128 + signals[0]
    assert json.loads((tmp_path / "fit.json").read_text())["status"] == "limit-reached"
    assert (
        solve("piecewise_affine", "--data", RENTS, "--init", tmp_path / "fit.json", "--starts", 1)["status"]
        == "d-stationary"
    )


def test_a_fit_survives_a_standard_error_that_cannot_be_written(tmp_path):
    reader, broken_pipe = os.pipe()
    os.close(reader)
    for name, sink in {"full": os.open("/dev/full", os.O_WRONLY), "broken": broken_pipe}.items():
        words = [DCMC, "solve", model("huber"), "--verbose", "--out", tmp_path / name, "--data"]
        codes = [subprocess.call([*words, data], stdout=subprocess.DEVNULL, stderr=sink) for data in (RENTS, "absent")]
        os.close(sink)
        assert codes == [0, 1]
        assert json.loads((tmp_path / name).read_text())["status"] == "optimal"


def test_out_replaces_a_file_in_shared_memory_and_appends_to_a_descriptor(tmp_path):
    words = ["solve", model("huber"), "--data", RENTS, "--quiet", "--out"]
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        (Path(folder) / "fit.json").write_text("old")
        run(*words, Path(folder) / "fit.json")
        assert json.loads((Path(folder) / "fit.json").read_text())["status"] == "optimal"
    (tmp_path / "log").write_text("old\n")
    with (tmp_path / "log").open("a") as log:
        subprocess.run([DCMC, *words, "/dev/stdout"], stdout=log, check=True)
    assert (tmp_path / "log").read_text().startswith("old\n{")


def test_out_writes_through_a_dangling_link(tmp_path):
    words = ["solve", model("huber"), "--data", RENTS, "--out"]
    for name, target in {"first": "second", "second": "fit.json", "lost": "no/fit.json", "loop": "loop"}.items():
        (tmp_path / name).symlink_to(target)
    assert "another output" in run(*words, tmp_path / "first", "--report", tmp_path / "fit.json", exits=2)[1]
    run(*words, tmp_path / "first")
    assert (tmp_path / "first").is_symlink() and (tmp_path / "second").is_symlink()
    assert json.loads((tmp_path / "fit.json").read_text())["status"] == "optimal"
    for name in ("lost", "loop"):
        assert "cannot write" in run(*words, tmp_path / name, exits=1)[1]
        assert (tmp_path / name).is_symlink()


def test_whole_numbers_are_decimal():
    options = solve("huber", "--data", RENTS, "--seed", "010", "--starts", "09", "--max-iterations", "0100")["options"]
    assert (options["seed"], options["starts"], options["max_iterations"]) == (10, 9, 100)
    assert "too large" in run("solve", model("huber"), "--seed", 2**64, exits=2)[1]


def test_a_level_of_1_and_repeats_of_ordered_folds_are_bad_usage():
    words = [model("huber"), "--data", RENTS]
    assert "below 1" in run("solve", *words, "--intervals", "auto", "--level", 1, exits=2)[1]
    assert "the same each time" in run("cv", *words, "--ordered", "--repeats", 3, exits=2)[1]


def test_a_solve_too_large_for_the_memory_is_refused(tmp_path):
    rows = np.random.default_rng(0).normal(size=(20_000, 3))
    np.savetxt(tmp_path / "long.csv", rows, delimiter=",")
    # The paper's methods have a dense Newton matrix. `auto` solves these pieces in layers, within the limit.
    words = ["solve", model("max_affine"), "--data", tmp_path / "long.csv", "--set", "k=4000", "--method", "mm1"]
    _, message = run(*words, exits=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)))
    assert "the limit here is 2.1 GB" in message


def test_sparse_files_compile_in_a_small_part_of_their_dense_size(tmp_path):
    rows = 60_000
    (tmp_path / "words.svm").write_text("".join(f"{i % 7} 1:1 {i + 2}:0.5\n" for i in range(rows)))
    (tmp_path / "shops.csv").write_text("shop,y\n" + "".join(f"s{i // 3},{i % 7}\n" for i in range(rows)))
    for name, parameters in {"words.svm": rows + 2, "shops.csv": rows // 3}.items():
        words = ["check", model("lasso"), "--data", tmp_path / name]
        printed, _ = run(*words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)))
        assert f"{parameters} parameters" in printed


def test_cv_refits_its_choice_and_its_report_renders(tmp_path):
    data = tmp_path / "marked.csv"
    data.write_text((ROOT / "models/data/example2.csv").read_text().replace("x1", "<img src=x onerror=alert(1)>"))
    outputs = ["--refit", tmp_path / "fit.json", "--report", tmp_path / "cv.html", "--out", "-"]
    result = json.loads(
        run("cv", model("piecewise_affine"), "--data", data, "--grid", "k1=1,2", "--grid", "k2=1..2", *outputs)[0]
    )
    assert result["best"]["set"] == json.loads((tmp_path / "fit.json").read_text())["constants"] == {"k1": 2, "k2": 2}
    browser = [
        "chromium",
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        f"--user-data-dir={tmp_path}/profile",
    ]
    page = subprocess.run(
        [*browser, "--dump-dom", (tmp_path / "cv.html").as_uri()], capture_output=True, text=True, check=True
    ).stdout
    assert page.count("<svg") >= 8
    assert "The fitted surface" in page and "&lt;img" in page and "<img" not in page
