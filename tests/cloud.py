"""A stand-in for D-Wave's solver API on loopback, for the real ``DWaveSampler`` to talk to."""

import base64
import json
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveSampler

from dwave_lcge.testing import mock_sampler

_TIME = "2026-01-01T00:00:00Z"
_PARAMETERS = ["num_reads", "initial_state", "anneal_schedule", "reinitialize_state", "auto_scale"]
# Made up, in microseconds: 10,000 to program, and 100 for each read.
_TIMING = {
    "version": "1.0.0",
    "typical_programming_time": 9000,
    "default_programming_thermalization": 1000,
    "default_annealing_time": 20,
    "qpu_delay_time_per_sample": 20,
    "readout_time_model": "pwl_linear",
    "readout_time_model_parameters": [0, 10_000, 60, 60],
    "default_readout_thermalization": 0,
    "decorrelation_max_nominal_anneal_time": 2000,
    "decorrelation_time_range": [0, 0],
} | {
    f"reverse_annealing_{kind}_reinit_{part}_time_delta": 0
    for kind in ("with", "without")
    for part in ("prog", "delay")
}


class Cloud:
    token = "stand-in-token-0123456789"

    def __init__(self):
        self.solvers = {}
        self.problems = []
        self.failure = None  # the message with which problems fail
        self.running = threading.Event()  # cleared, problems stay pending
        self.running.set()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.cloud = self
        self._samplers = []
        self.endpoint = f"http://127.0.0.1:{self._server.server_port}/"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.running.set()
        for sampler in self._samplers:
            sampler.close()
        self._server.shutdown()
        self._server.server_close()

    def add(self, name, chip, broken=0.04, seed=0):
        """Put a made-up chip online, and return a mock with the same graph."""
        mock = mock_sampler(chip, broken, broken_couplers=0.01, seed=seed)
        self.solvers[name] = {
            "identity": {"name": name, "version": {"graph_id": f"{seed:010x}"}},
            "status": "ONLINE",
            "avg_load": 0.0,
            "description": "",
            "properties": {
                "category": "qpu",
                "chip_id": name,
                "supported_problem_types": ["ising", "qubo"],
                "num_qubits": max(mock.nodelist) + 1,
                "qubits": list(mock.nodelist),
                "couplers": [list(coupler) for coupler in mock.edgelist],
                "topology": mock.properties["topology"],
                "default_annealing_time": 20.0,
                "default_programming_thermalization": 1000.0,
                "default_readout_thermalization": 0.0,
                "h_range": [-4, 4],
                "j_range": [-1, 1],
                "extended_j_range": [-2, 1],
                "problem_timing_data": _TIMING,
                "parameters": dict.fromkeys(_PARAMETERS, ""),
            },
        }
        return mock

    def sampler(self, **options):
        settings = {"config_file": False, "cache_enabled": False} | options
        self._samplers.append(DWaveSampler(endpoint=self.endpoint, token=self.token, **settings))
        return self._samplers[-1]

    def submit(self, problem):
        try:
            if self.failure:
                raise ValueError(self.failure)
            name = problem["solver"]["name"]
            outcome = {"status": "COMPLETED", "answer": _solve(self.solvers[name], problem)}
        except ValueError as error:
            outcome = {"status": "FAILED", "error_message": str(error)}
        self.problems.append(problem | outcome)
        return self.status(len(self.problems) - 1)

    def status(self, number):
        problem = self.problems[number]
        reply = {"id": f"problem-{number}", "submitted_on": _TIME}
        reply |= {key: problem.get(key) for key in ["type", "solver", "label"]}
        if not self.running.is_set():
            return reply | {"status": "PENDING"}
        keys = problem.keys() & {"status", "answer", "error_message"}
        return reply | {"solved_on": _TIME} | {key: problem[key] for key in keys}


def _solve(solver, problem):
    properties = solver["properties"]
    linear, quadratic = (
        np.frombuffer(base64.b64decode(problem["data"][key]), "<f8") for key in ["lin", "quad"]
    )
    if len(linear) != len(properties["qubits"]):
        raise ValueError("the problem is for qubits that this chip lacks")
    used = {q: h for q, h in zip(properties["qubits"], linear, strict=True) if not np.isnan(h)}
    couplers = [(u, v) for u, v in properties["couplers"] if u in used and v in used]
    if len(quadratic) != len(couplers):
        raise ValueError("the problem is for couplers that this chip lacks")
    vartype = "SPIN" if problem["type"] == "ising" else "BINARY"
    bqm = dimod.BQM(used, dict(zip(couplers, quadratic, strict=True)), 0, vartype)
    reads = problem["params"].get("num_reads", 1)
    samples = SimulatedAnnealingSampler().sample(bqm, num_reads=reads, num_sweeps=200, seed=0)
    bits = samples.record.sample[:, [samples.variables.index(qubit) for qubit in used]] > 0
    arrays = {
        "active_variables": np.array(list(used), "<i4"),
        "energies": samples.record.energy.astype("<f8"),
        "num_occurrences": np.ones(reads, "<i4"),
        "solutions": np.packbits(bits, axis=1),
    }
    return {
        "format": "qp",
        "num_variables": properties["num_qubits"],
        "timing": {"qpu_access_time": 1.0},
    } | {key: base64.b64encode(array.tobytes()).decode() for key, array in arrays.items()}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        cloud, url = self.server.cloud, urlsplit(self.path)
        match unquote(url.path).strip("/").split("/"):
            case ["solvers", "remote"]:
                self._reply(list(cloud.solvers.values()))
            case ["solvers", "remote", name] if name in cloud.solvers:
                self._reply(cloud.solvers[name])
            case ["problems"]:
                names = parse_qs(url.query)["id"][0].split(",")
                cloud.running.wait(0.05)
                self._reply([cloud.status(int(name.split("-")[1])) for name in names])
            case ["problems", name]:
                self._reply(cloud.status(int(name.split("-")[1])))
            case _:
                self._reply({"error_msg": "not found"}, 404)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.headers["Content-Encoding"] == "deflate":
            body = zlib.decompress(body)
        self._reply([self.server.cloud.submit(problem) for problem in json.loads(body)])

    def _reply(self, content, status=200):
        if self.headers["X-Auth-Token"] != self.server.cloud.token:
            content, status = {"error_msg": "invalid token"}, 401
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", self.headers["Accept"])
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
