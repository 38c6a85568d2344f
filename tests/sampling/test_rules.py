"""The QPU's rules: a printed job and the strict mock agree on each side of every limit."""

import contextlib
import functools
import warnings

import dimod
import hypothesis
import networkx as nx
import numpy as np
import pytest
from dwave.preprocessing import ScaleComposite, SpinReversalTransformComposite
from dwave.system import (
    EmbeddingComposite,
    LinearAncillaComposite,
    ReverseAdvanceComposite,
    ReverseBatchStatesComposite,
    TilingComposite,
)
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.hybrid import DecomposingComposite
from dwave_lcge.testing import mock_sampler
from tests.helpers import graph_of

pytestmark = [
    pytest.mark.usefixtures("hurried"),
    pytest.mark.filterwarnings("ignore:.*(chains broke|times its scale|Ignoring unknown kwarg)"),
]

CHIPS = {"pegasus:2": (48, 3), "zephyr:1": (48, 1)}  # the length of a list, and the greatest gain
GLASS = dimod.generators.ran_r(1, 6, seed=1)
FIELDS = GLASS + dimod.BQM({0: 0.5}, {}, 0, "SPIN")
STATE = dict.fromkeys(range(6), 1)
REVERSE = {"anneal_schedule": [[0, 1], [5, 0.5], [10, 1]], "initial_state": STATE}
FAST = {"fast_anneal": True, "annealing_time": 0.01}
SLOW = {"annealing_time": 2000}


def forward(*points):
    return {"anneal_schedule": [[0, 0], *points]}


def ramp(points, start=0):
    return {"anneal_schedule": np.linspace([0, start], [20, 1], points).tolist()}


def gains(*points):
    return {"h_gain_schedule": list(points)}


def flat_gain(points, gain=1):
    return gains(*np.linspace([0, gain], [20, gain], points).tolist())


def cases(qubits, gain):
    """Yield for each rule what is just inside, what is just outside, and the words for that."""
    yield {"x_new": 1}, {"num_read": 9}, "'num_read' is not one of its parameters"
    yield {"num_reads": 1}, {"num_reads": 0}, "num_reads must be from 1 to 5000, not 0"
    brief = {"annealing_time": 0.5}
    yield {"num_reads": 5000}, {"num_reads": 5001}, "from 1 to 5000, not 5001"
    yield {"num_reads": np.int64(2)}, {"num_reads": 2.5}, "a whole number, not 2.5"
    yield brief, {"annealing_time": 0.49}, "from 0.5 to 2000, not 0.49"
    yield SLOW, {"annealing_time": 2001}, "from 0.5 to 2000, not 2001"
    for name in ("programming_thermalization", "readout_thermalization"):
        yield {name: 0}, {name: -1}, f"{name} must be from 0 to 10000, not -1"
        yield {name: 10_000}, {name: 10_001}, "to 10000, not 10001"
    yield {"answer_mode": "raw"}, {"answer_mode": "all"}, "'raw' or 'histogram', not 'all'"
    yield {"label": "x"}, {"label": ""}, "1 to 1024 characters, not 0"
    yield {"label": "x" * 1024}, {"label": "x" * 1025}, "1 to 1024 characters, not 1025"
    yield {"label": "5 €"}, {"label": "5 Ω"}, "Windows-1252, which lacks 'Ω'"

    yield forward([9, 1]), forward([9, 1]) | brief, "only one of annealing_time and anneal_schedule"
    yield {"anneal_schedule": ((0, 0), (9, 1))}, {"anneal_schedule": [0, 9]}, "(time, s) pairs"
    yield forward([5, 0.5], [5.01, 0.5], [9, 1]), forward([5, 0.5], [5, 0.5], [9, 1]), "5 follows 5"
    yield forward([5, 1], [9, 1]), forward([5, 1.01], [9, 1]), "from 0 to 1, not 1.01"
    dip = [[0, 1], [5, 0], [10, 1]], [[0, 1], [5, -0.01], [10, 1]]
    yield *(REVERSE | {"anneal_schedule": one} for one in dip), "from 0 to 1, not -0.01"
    yield forward([9, 1]), {"anneal_schedule": [[0.1, 0], [9, 1]]}, "start at time 0, not at 0.1"
    yield ramp(2), ramp(2, 0.01), "start at s = 0, or at 1 in reverse, not at 0.01"
    yield forward([9, 1]), forward([9, 0.99]), "end at s = 1, not at 0.99"
    yield forward([2000, 1]), forward([2000.1, 1]), "end by 2000 µs, not at 2000.1"
    yield ramp(12), ramp(13), "2 to 12 points, not 13"
    yield ramp(2), forward(), "2 to 12 points, not 1"
    yield REVERSE | ramp(13, 1), REVERSE | ramp(14, 1), "2 to 13 points, not 14"
    yield forward([10, 0.6], [10.2, 1]), forward([10, 0.6], [10.16, 1]), "at most 2 per µs, not 2.5"
    quenches = ([[0, 0], [10.1, 0.3], [end, 1]] for end in (10.45, 10.44))
    yield *({"anneal_schedule": np.float32(one)} for one in quenches), "at most 2 per µs, not 2.05"
    yield forward([0.5, 1]), forward([0.4, 1]), "at most 2 per µs, not 2.5"
    yield REVERSE, REVERSE | {"initial_state": None}, "needs an initial_state"
    yield REVERSE, REVERSE | forward([9, 1]), "initial_state needs a reverse anneal_schedule"

    yield FAST | {"annealing_time": 0.005}, FAST | {"annealing_time": 0.004}, "from 0.005 to 2000"
    fast = {"fast_anneal": True}
    yield fast | forward([0.005, 1]), fast | forward([0.004, 1]), "at most 200 per µs, not 250"
    yield fast | ramp(2), fast | ramp(3), "must have 2 points, not 3"
    yield FAST, FAST | gains([0, 1], [0.01, 1]), "fast_anneal takes no h_gain_schedule"
    yield FAST, FAST | {"initial_state": STATE}, "fast_anneal takes no initial_state"
    yield FAST, FAST | {"reinitialize_state": True}, "fast_anneal takes no reinitialize_state"
    yield FAST, FAST | {"bqm": FIELDS}, "fast_anneal takes no linear biases"

    yield gains([0, 0], [20, 1]), gains([1, 0], [20, 1]), "start at time 0, not at 1"
    yield gains([0, 0], [20, 1]), gains([0, 0], [19.9, 1]), "at 20 µs, not at 19.9"
    yield gains([0, 0], [9, 1]) | forward([9, 1]), flat_gain(2) | forward([9, 1]), "at 9 µs, not"
    yield gains([0, 0], [0.1, 1], [20, 1]), gains([0, 0], [0, 1], [20, 1]), "0 follows 0"
    yield flat_gain(20), flat_gain(21), "2 to 20 points, not 21"
    yield flat_gain(2, -gain), flat_gain(2, -gain - 0.01), f"to {gain}, not {-gain - 0.01}"

    for name in ("anneal_offsets", "flux_biases"):
        yield {name: [0] * qubits}, {name: [0] * (qubits - 1)}, f"list {qubits} qubits, not 47"
        yield {name: np.zeros(qubits)}, {name: [np.nan] * qubits}, "must list finite numbers"
    yield {"anneal_offsets": {0: 0.5}}, {"anneal_offsets": {0: 0.51}}, "from -0.5 to 0.5 for qubit"
    flux = {"flux_biases": {0: 1e-6}}
    yield flux, flux | {"auto_scale": True}, "flux_biases need auto_scale=False"

    yield SLOW | {"num_reads": 450}, SLOW | {"num_reads": 500}, "at most 1000 ms, and a submission"


@functools.cache
def strict(chip, simulate=False):
    qpu = mock_sampler(
        chip,
        strict=True,
        simulate=simulate,
        parameter_warnings=False,
        properties={"num_reads_range": [1, 5000]},
    )
    return CliqueTemplateComposite(qpu, fit=True, cache=False)


def refusals(job):
    return [line for line in str(job).splitlines() if "refuse" in line]


def assert_passes(job):
    assert refusals(job) == []
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*refuse")
        assert len(job.sample())


def assert_refused(job, words):
    assert any("will refuse" in line and words in line for line in refusals(job)), str(job)
    with pytest.raises(ValueError, match="a QPU would refuse this") as caught:
        job.sample().resolve()
    assert words in str(caught.value)


@pytest.mark.parametrize("simulate", [False, True])
@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("row", range(len(list(cases(48, 1)))))
def test_the_job_and_the_strict_mock_agree_on_each_side_of_each_rule(row, chip, simulate):
    inside, outside, words = list(cases(*CHIPS[chip]))[row]
    prepare = functools.partial(strict(chip, simulate).prepare, bqm=GLASS, chain_strength=1.5)
    assert_passes(prepare(**inside))
    assert_refused(prepare(**outside), words)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(
    "parameters",
    [
        {"anneal_schedule": [[0.0, 0.0], [10.0, 0.5], [110.0, 0.5], [120.0, 1.0]]},
        {"anneal_schedule": [[0.0, 0.0], [10.0, 0.5], [11.0, 1.0]]},
        {
            "anneal_schedule": [[0.0, 1.0], [2.75, 0.45], [82.75, 0.45], [83.025, 1.0]],
            "initial_state": STATE,
            "reinitialize_state": True,
        },
        {"fast_anneal": True, "anneal_schedule": [[0.0, 0.0], [0.007, 1.0]]},
        {"h_gain_schedule": [[0.0, 0.0], [10.0, 0.0], [10.01, 1.0], [20.0, 1.0]]},
    ],
    ids=["pause", "quench", "reverse", "fast", "gain"],
)
def test_the_usual_kinds_of_anneal_pass(chip, parameters):
    assert_passes(strict(chip, True).prepare(GLASS, num_reads=5, **parameters))


@pytest.mark.parametrize("chip", CHIPS)
def test_between_the_two_ways_to_count_a_run_may_be_refused(chip):
    prepare = functools.partial(strict(chip).prepare, GLASS, 2, **SLOW)
    one, two = (prepare(num_reads=reads).qpu_access_time for reads in (1, 2))
    most = 1 + int((1e6 - one) / (two - one))
    assert_passes(prepare(num_reads=most))
    job = prepare(num_reads=most + 1)
    (line,) = refusals(job)
    assert "may be refused" in line
    with pytest.warns(UserWarning, match="may be refused"):
        assert len(job.sample())


def test_a_solver_without_timing_data_still_refuses_anneals_that_alone_take_too_long():
    qpu = mock_sampler("zephyr:1", strict=True, properties={"problem_timing_data": None})
    prepare = functools.partial(CliqueTemplateComposite(qpu, fit=True).prepare, GLASS, **SLOW)
    assert_passes(prepare(num_reads=499))
    assert_refused(prepare(num_reads=501), "problem_run_duration")


@pytest.mark.parametrize(
    ("chip", "linear", "hub", "words"),
    [("pegasus:3", 4, -18, "a qubit's couplings"), ("zephyr:3", 6, -26, "a group's couplings")],
)
def test_without_auto_scale_the_mock_holds_the_ranges_and_a_job_keeps_to_them(
    chip, linear, hub, words
):
    qpu = (sampler := strict(chip)).child
    centre, degree = max(graph_of(qpu).degree, key=lambda pair: pair[1])
    edges = list(graph_of(qpu).edges(centre))
    for cause, h, J, parameters in [
        ("a linear bias must", {centre: linear}, {}, {}),
        ("a coupling must be from -2 to 1", {}, {edges[0]: -2}, {}),
        ("a coupling must be from -2 to 1", {}, {edges[0]: 1}, {}),
        (words, {}, dict.fromkeys(edges, hub / degree), {}),
        ("times its gain", {centre: linear / CHIPS["pegasus:2"][1]}, {}, flat_gain(2, 3)),
    ][: 4 + chip.startswith("pegasus")]:
        inside = dimod.BQM(h, J, 0, "SPIN")
        for bqm in (inside, inside.change_vartype("BINARY", inplace=False)):
            assert len(qpu.sample(bqm, auto_scale=False, **parameters))
            assert len(qpu.sample(1.001 * bqm, **parameters))
            with pytest.raises(ValueError, match=cause):
                qpu.sample(1.001 * bqm, auto_scale=False, **parameters)
            assert_passes(sampler.prepare(1.001 * bqm, auto_scale=False, **parameters))


def test_the_mock_checks_a_state_by_qubit_and_an_offset_on_a_broken_qubit():
    qpu = mock_sampler("zephyr:1", 0.1, strict=True)
    used, broken = qpu.nodelist[0], min(set(range(48)) - set(qpu.nodelist))
    sample = functools.partial(qpu.sample_ising, {used: 1}, {}, **REVERSE)
    listed = [1 if qubit == used else 3 for qubit in range(48)]
    assert len(sample(initial_state={used: 0}, num_reads=3)) == 3  # raw, as on a QPU
    assert len(sample(initial_state=listed))
    for state, cause in [
        ({used: 7}, "a spin or a bit for qubit"),
        ({broken: 1}, "a spin or a bit for qubit"),
        ([3] * 48, "a spin or a bit for qubit"),
        ([1] * 48, "3 for unused qubit"),
        (listed[:-1], "list 48 qubits"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sample(initial_state=state)
    with pytest.raises(ValueError, match=f"from 0 to 0 for qubit {broken}, not 0.1"):
        qpu.sample_ising({used: 1}, {}, anneal_offsets=0.1 * np.eye(48)[broken])


def test_the_mock_is_strict_under_oceans_composites_and_lenient_by_default():
    for is_strict, outcome in [
        (True, pytest.raises(ValueError)),
        (False, contextlib.nullcontext()),
    ]:
        qpu = SpinReversalTransformComposite(mock_sampler("zephyr:1", strict=is_strict))
        with outcome:
            EmbeddingComposite(qpu).sample(GLASS, **forward([9, 0.5])).resolve()


@pytest.mark.parametrize(
    ("composite", "parameters", "submissions"),
    [
        (
            SpinReversalTransformComposite,
            {"num_reads": 1000, "num_spin_reversal_transforms": 10},
            10,
        ),
        (SpinReversalTransformComposite, {"srts": 3}, 3),
        (SpinReversalTransformComposite, {"num_spin_reversal_transforms": 0}, 1),
        (ScaleComposite, {"scalar": 0.5}, 1),
        (LinearAncillaComposite, FAST | {"h_tolerance": 0}, 1),
        (ReverseAdvanceComposite, {"anneal_schedules": [REVERSE["anneal_schedule"]] * 2}, 2),
        (ReverseAdvanceComposite, {}, 1),
        (
            ReverseBatchStatesComposite,
            {"anneal_schedule": REVERSE["anneal_schedule"], "initial_states": [STATE] * 4},
            4,
        ),
    ],
)
def test_what_a_composite_below_consumes_is_valid_and_counts(composite, parameters, submissions):
    qpu = mock_sampler("pegasus:3", strict=True, simulate=True, parameter_warnings=False)
    sample, times = qpu.sample, []

    def timed(bqm, **given):
        response = sample(bqm, **given)
        times.append(response.info["timing"]["qpu_access_time"])
        return response

    qpu.sample = timed
    sampler = CliqueTemplateComposite(composite(qpu), fit=True)
    if "srts" in parameters:
        parameters = {"srts": np.eye(3, sampler.prepare(FIELDS).model.num_variables, dtype=bool)}
    assert_passes(job := sampler.prepare(FIELDS, **parameters))
    assert len(times) == submissions
    assert job.qpu_access_time == pytest.approx(sum(times), rel=1e-3)  # an ancilla is read out too


@pytest.mark.filterwarnings("ignore:ScaleComposite rescales")
@pytest.mark.parametrize(
    ("composite", "parameters", "words"),
    [
        (SpinReversalTransformComposite, {"spin_reversal_variables": [0]}, "not one of its"),
        (dimod.TrackingComposite, {"num_spin_reversal_transforms": 2}, "not one of its"),
        (ScaleComposite, {"scalar": 9, "auto_scale": False}, "a coupling must be"),
        (LinearAncillaComposite, FAST | {"h_tolerance": 0.01}, "takes no linear biases"),
        (LinearAncillaComposite, REVERSE, "initial_state"),
        (lambda qpu: TilingComposite(qpu, 2, 2, 4), REVERSE, "initial_state"),
        (ReverseAdvanceComposite, {"anneal_schedules": [[[0, 1], [9, 0.5]]]}, "end at s = 1"),
    ],
)
def test_what_a_composite_below_passes_on_is_checked(composite, parameters, words):
    sampler = CliqueTemplateComposite(composite(strict("pegasus:3").child), fit=True)
    assert_refused(sampler.prepare(FIELDS, **parameters), words)


@pytest.mark.parametrize(
    ("composite", "parameters"),
    [
        (LinearAncillaComposite, {"flux_biases": {0: 1e-6}}),
        (ReverseAdvanceComposite, REVERSE),
        (ReverseBatchStatesComposite, REVERSE),
    ],
)
def test_a_parameter_that_a_composite_below_sets_itself_is_named(composite, parameters):
    sampler = CliqueTemplateComposite(composite(strict("pegasus:3").child), fit=True)
    job = sampler.prepare(FIELDS, **parameters)
    assert f"{composite.__name__} sets" in str(job)
    with pytest.raises(TypeError, match="multiple values"):
        job.sample().resolve()


def test_an_offset_that_no_qubit_takes_is_named_before_its_part_comes():
    qpu = dimod.TrackingComposite(mock_sampler("zephyr:1"))
    bqm = dimod.generators.ran_r(1, nx.cycle_graph(200))
    first = DecomposingComposite(qpu).sample(bqm, 1, return_embedding=True).info["calls"][0]
    later = min(set(bqm.variables) - set(first["embedding_context"]["embedding"]))
    with pytest.warns(UserWarning, match=r"anneal_offsets must be from -0\.5 to 0\.5, not 5"):
        DecomposingComposite(qpu).sample(bqm, 1, anneal_offsets={later: 5})


def test_the_estimate_has_the_documented_defaults():
    def time(**parameters):
        return strict("zephyr:1").prepare(GLASS, 2, num_reads=10, **parameters).qpu_access_time

    assert time(programming_thermalization=0) == pytest.approx(time() - 1000)
    assert time(**REVERSE) == time(**REVERSE, reinitialize_state=True)
    assert time(**REVERSE) != time(**REVERSE, reinitialize_state=False)


def test_a_weak_gain_is_forecast_as_weaker_fields():
    strong = dimod.BQM(dict(enumerate(np.linspace(-0.2, 0.2, 12))), {}, 0, "SPIN")
    strong += dimod.generators.ran_r(1, 12, seed=1)
    weak = strong.copy()
    weak.add_linear_from((v, -0.9 * bias) for v, bias in strong.linear.items())
    prepare = functools.partial(strict("zephyr:2").prepare, chain_strength=1)
    gained, scaled = prepare(strong, **flat_gain(2, 0.1)), prepare(weak)
    assert gained.expected_breaks == pytest.approx(scaled.expected_breaks, abs=1e-3)
    assert str(gained).splitlines()[4] == str(scaled).splitlines()[4]
    assert str(gained).splitlines()[4] != str(prepare(strong)).splitlines()[4]


NUMBERS = st.sampled_from([0, 1, -1, 0.5, 20, 1e300, 10**400, np.nan, np.inf, True, "1", None])
VALUES = NUMBERS | st.lists(NUMBERS | st.lists(NUMBERS, max_size=3), max_size=3) | st.just({})
NAMES = st.sampled_from(sorted(set(strict("zephyr:1").child.parameters) - {"warnings"}))


@hypothesis.settings(max_examples=300)
@hypothesis.example({"num_reads": 10**400})
@hypothesis.example({"annealing_time": 10**400})
@hypothesis.example({"readout_thermalization": 10**400})
@hypothesis.given(st.dictionaries(NAMES, VALUES, max_size=3))
def test_any_job_prints_and_agrees_with_the_mock(parameters):
    try:
        job = strict("zephyr:1", True).prepare(GLASS, 2, **parameters)
    except ValueError as error:
        assert any(name in str(error) for name in parameters)
        return
    if any("will refuse" in line for line in refusals(job)):
        assert_refused(job, "")
    else:
        assert_passes(job)


@pytest.mark.parametrize("way", ["tune", "parts"])
def test_a_series_of_submissions_warns_before_the_first(way):
    qpu = dimod.TrackingComposite(mock_sampler("zephyr:1"))
    bqm = dimod.generators.ran_r(1, 8 if way == "tune" else nx.cycle_graph(200))
    sampler = CliqueTemplateComposite(qpu, fit=True)
    call = (
        sampler.tune
        if way == "tune"
        else functools.partial(DecomposingComposite(sampler).sample, max_calls=2)
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*refuse")
        with pytest.raises(UserWarning, match="will refuse this: label must have"):
            call(bqm, label="")
    assert not qpu.inputs
    with pytest.warns(UserWarning, match="label must have") as caught:
        call(bqm, label="")
    assert [one.filename for one in caught if "refuse" in str(one.message)] == [__file__]
    assert len(qpu.inputs) > 1
