"""Files as modelling tools write them, and models with constraints."""

import csv
import io
import zipfile
from pathlib import Path

import dimod
import pytest

from dwave_lcge import encode_cqm
from dwave_lcge.readers.problem_files import read_problem, read_problem_file
from tests.helpers import shared
from tests.readers.test_problem_files import MTX, QPLIB, save


def read_couplings(content):
    """Return the quadratic biases in a file with this content, which must have no constraints."""
    reading = read_problem_file(save(content))
    assert reading.constrained_model is None
    return {frozenset(pair): bias for pair, bias in reading.biases().items() if len(set(pair)) > 1}


def lp_text(name="b", term="", rows="", bounds=""):
    """Return an LP file that couples the binary variables a and ``name`` with the bias 3."""
    objective = f"obj: 2{name} {term} + [ 6 a * {name} ] / 2"
    return f"Minimize\n {objective}\nSubject To\n{rows}\nBounds\n{bounds}\nBinary\n a {name}\nEnd\n"


def build_rich_cqm():
    """Return a model with every kind of variable, label and constraint."""
    cqm = dimod.CQM()
    x, y = dimod.Binaries([("x", 0), 7])
    n = dimod.Integer("n", lower_bound=-2)
    cqm.set_objective(2 * x * y - n * n + dimod.Spin("s") + dimod.Real("r", upper_bound=4) + 5)
    cqm.add_constraint(x + 3 * n * y - 1 <= 4, "z/first")
    cqm.add_constraint(x - y >= 0, ("soft", 1), weight=2.5, penalty="quadratic")
    cqm.add_discrete("abc", label="a")
    return cqm


@pytest.mark.parametrize("name", ["info", "Infinity2", "nan", "NaNo[1]", "x[0,-1].y", "x1", "inf_"])
def test_an_lp_name_may_look_like_a_number(name):
    assert read_couplings(lp_text(name, f"+ 0{name}")) == {frozenset(["a", name]): 3}
    model = read_problem_file(
        save(lp_text(name, rows=f"{name}: a + {name} <= 1"))
    ).constrained_model
    assert model.constraints[name].lhs.linear == {"a": 1, name: 1}
    assert model.objective.linear == {name: 2, "a": 0}


@pytest.mark.parametrize(
    ("rows", "bounds"),
    [("k: 1 c = 2", ""), ("k: 2 c = 4", "-inf <= c <= +infinity"), ("", "c = 2")],
)
def test_a_fixed_continuous_variable_is_a_constant(rows, bounds):
    assert read_couplings(lp_text("b", "+ 5 c", rows, bounds)) == {frozenset("ab"): 3}
    model = read_problem_file(
        save(lp_text("b", "+ 5 c", f"{rows}\nr: a = 1", bounds))
    ).constrained_model
    encoding = encode_cqm(model)
    assert (list(encoding.bqm.variables), encoding.classical_best["c"]) == (["b"], 2)


def test_a_fixed_binary_leaves_its_products_to_the_other_variable():
    reading = read_problem_file(save(lp_text("b", "+ a", bounds="b = 1")))
    assert reading.constrained_model is None
    assert reading.biases() == {("a", "a"): 4}


@pytest.mark.parametrize("rows", ["", "r: a + b >= 1"])
def test_a_cqm_file_keeps_the_bounds_of_a_binary(rows):
    cqm = dimod.lp.loads(lp_text("b", "+ a", rows, "b = 1"))
    cqm.relabel_variables({"b": "x1", "a": "x0"})
    reading = read_problem_file(save(cqm.to_file().read()))
    if rows:
        assert encode_cqm(reading.constrained_model).classical_best == {"x0": 0, "x1": 1}
    else:
        assert reading.biases() == {("x0", "x0"): 4}


@pytest.mark.parametrize(
    ("written", "sense"), [("<", "<="), ("=<", "<="), (">", ">="), ("=>", ">="), ("<=", "<=")]
)
def test_every_sense_of_the_lp_format_is_read(written, sense):
    def read(sense):
        text = lp_text(term="+ n", rows=f"r: a + b {sense} 1", bounds=f"n {sense} 3")
        return read_problem_file(save(text)).constrained_model

    assert read(written).is_equal(read(sense))
    assert 3 in (read(written).lower_bound("n"), read(written).upper_bound("n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lp_text().replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), "line 10 has an SOS set"),
        (lp_text(rows="r: a = 1 -> b <= 0"), "line 4 has an indicator"),
        (lp_text(rows="Lazy Constraints\n r: a <= b"), "line 4 has lazy constraints"),
        (lp_text().replace("End", "Semi-continuous\n a\nEnd"), "semi-continuous"),
        ("NAME P\nROWS\n N cost\nCOLUMNS\n a cost 1\nENDATA\n", "MPS format.*writeProblem"),
        ("* a remark\nmin: +1 x1 -2 x2 ;\n+1 x1 +1 x2 >= 1 ;\n", "OPB format.*writeProblem"),
        (lp_text(term="+ 2 c"), "'c' is not binary but real, since it is declared neither"),
        ("\n\\ remark\n" + lp_text(rows="r: a + b <= 1\n\nq: a + b == 1"), "line 8.*'q: a"),
        (lp_text(rows="r: a\n + [ a * b\n ] <= 1", bounds="a <= <= 1"), "line 8.*'a <= <="),
        (lp_text(term="+ * a"), "line 2.*'obj:"),
    ],
)
def test_what_cannot_be_read_is_named_and_nothing_is_printed(capfd, content, message):
    with pytest.raises(ValueError, match=message):
        read_problem_file(save(content))
    assert not capfd.readouterr().out


def test_a_space_may_be_a_no_break_space():
    for content in (lp_text(), MTX.format("coordinate real general") + "2 2 1\n2 1 3\n"):
        assert read_couplings(content.replace(" ", "\xa0")) == read_couplings(content)


def test_a_long_line_of_numbered_names_is_not_taken_for_opb():
    names = [f"x{number}" for number in range(100, 160)]
    Path("star.adjlist").write_text(" ".join(["0", *names]) + "\n")
    assert read_problem_file("star.adjlist").variables() == {0, *names}


def test_wrong_syntax_is_not_blamed_on_a_missing_file():
    with pytest.raises(ValueError, match="LP file: its syntax is wrong"):
        read_couplings(lp_text(rows="a + b"))


def test_rows_that_contradict_each_other_are_kept():
    assert read_problem_file(save(lp_text(rows="c = 1\nc = 2"))).constrained_model.constraints


def test_integers_need_no_constraint_to_be_kept():
    content = lp_text(bounds="1 <= b <= 6").replace("a b\n", "a\nGeneral\n b\n")
    model = read_problem_file(save(content)).constrained_model
    assert (model.vartype("b"), model.lower_bound("b"), model.upper_bound("b")) == (
        dimod.INTEGER,
        1,
        6,
    )


@pytest.mark.parametrize("compress", [False, True])
def test_a_cqm_comes_back_whole_and_in_its_order(compress):
    cqm = build_rich_cqm()
    model = read_problem_file(save(cqm.to_file(compress=compress).read())).constrained_model
    assert model.is_equal(cqm)
    assert str(model) == str(cqm)
    assert model.constraints["soft", 1].lhs.weight() == 2.5
    assert model.constraints["soft", 1].lhs.penalty() == "quadratic"
    assert list(model.discrete) == ["a"]
    with pytest.raises(ValueError, match="has constraints"):
        read_problem("problem")


def test_a_binary_cqm_without_constraints_is_a_graph():
    cqm = dimod.CQM.from_bqm(dimod.BQM.from_ising({}, {(0, 1): -2}))
    assert read_couplings(cqm.to_file().read()) == {frozenset([0, 1]): -2}


def test_a_cqm_with_a_wrong_index_is_refused():
    data = build_rich_cqm().to_file().read()
    file = io.BytesIO(data[: data.index(b"PK\x03\x04")])
    with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(file, "a") as damaged:
        for name in whole.namelist():
            member = bytearray(whole.read(name))
            if name == "objective":
                member[member.index(b"INDX") + 11] = 127
            damaged.writestr(name, member)
    with pytest.raises(ValueError, match="not valid as dimod's CQM"):
        read_problem_file(save(file.getvalue()))


@pytest.mark.parametrize(
    "body",
    [
        "2 2 1\n+2 +1 +2.5e+0\n",
        "2 2 1\n2 1 +.25D+1\n",
        "%%MatrixMarket matrix is the banner\n2 2 1 % size\n% entries\n2 1 2.5 % one\n",
    ],
)
def test_matrix_market_may_have_signs_and_comments_anywhere(body):
    content = MTX.format("coordinate real general") + body
    assert read_couplings(content) == {frozenset([0, 1]): 2.5}
    with pytest.raises(ValueError, match=r"several problems \(2\)"):
        read_couplings(content + MTX.format("coordinate real general") + "1 1 0\n")


@pytest.mark.parametrize("remark", ["\n! a remark\n\n", "  1 line of it\n", " |\n"])
def test_any_line_of_qplib_may_have_a_remark(remark):
    assert read_couplings(QPLIB.replace("\n", remark)) == {frozenset([1, 2]): -4.5}
    with pytest.raises(ValueError, match="by the counts"):
        read_couplings(QPLIB.replace("\n1\n2", "\n0\n2").replace("\n", remark))


def test_the_files_of_other_tools_have_their_counts():
    index = shared("tool-files/index.csv")
    for row in csv.DictReader(index.read_text().splitlines()):
        counts = map(len, read_problem_file(index.with_name(row["file"])).graph())
        assert list(counts) == [int(row["variables"]), int(row["edges"])]


def test_published_models_are_those_that_dimod_reads():
    for path in shared("constrained/index.csv").parent.glob("*.lp"):
        ours, theirs = read_problem_file(path).constrained_model, dimod.lp.load(str(path))
        assert ours.is_equal(theirs)
        for what in ("vartype", "lower_bound", "upper_bound"):
            assert all(getattr(ours, what)(v) == getattr(theirs, what)(v) for v in theirs.variables)


@pytest.mark.parametrize("gap", ["nan", "-inf", "NA"])
def test_a_row_with_a_gap_is_no_title(gap):
    Path("problem").write_text(f"0 1 {gap}\n1 2 1\n0 2 1\n2 3 2\n")
    with pytest.raises(ValueError, match=f"line 1.*{gap}"):
        read_problem_file("problem")
