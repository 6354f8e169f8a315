import json

import many_calls
import pytest
import soundfile
from conversation import TEXT
from room import speak


@pytest.mark.parametrize(
    ("stopped_at", "verdict"),
    [
        ([7.25, 12.5], (False, [0.25, 0.5])),
        ([1, 7.25, 12.5], (True, [0.25, 0.5])),
        ([6, 12.5], (True, [0.5])),
        ([8.75], (False, [None, None])),
        ([7.25, 12.5, 16], (True, [0.25, 0.5])),
    ],
)
def test_tells_the_agents_own_stops_from_the_users(stopped_at, verdict):
    call = {"answers_at": [0.5, 5, 10, 15], "user_at": [7, 12], "stopped_at": stopped_at}
    assert many_calls.judge(call) == verdict


def test_counts_the_stops_without_unecho_and_goes_on_from_its_results(tmp_path, capsys):
    results, arguments = tmp_path / "results", []
    for name, samples in [
        ("voices", speak(TEXT, "en-us", 8000)),
        ("talkers", speak(TEXT, "en-gb+f3", 8000)),
        ("rooms", [0, 0.5, 0, -0.2]),
    ]:
        (tmp_path / name).mkdir()
        soundfile.write(tmp_path / name / "one.wav", samples, 8000)
        arguments += [f"--{name}", str(tmp_path / name)]
    arguments += ["--calls", "1", "--without", "--results", str(results)]
    many_calls.main([*arguments, "--only", "pipecat"])
    many_calls.main(arguments)
    lines = results.read_text().splitlines()
    assert [json.loads(line)["framework"] for line in lines] == ["pipecat", "livekit"]
    assert capsys.readouterr().out.count("stopped by itself in 1 of 1 calls") == 3
