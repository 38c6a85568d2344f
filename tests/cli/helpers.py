import json

from click.testing import CliRunner

from dwave_lcge.cli import main


def run(arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_json(arguments, status=0):
    return json.loads(run(f"{arguments} --json", status).stdout)
