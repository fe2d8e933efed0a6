from robb.sim.campaign import runner
from robb.sim.referee.separation import Separation
from tests.sim.test_campaign import case


def test_campaign_saves_and_shrinks_a_seed_that_fails(robb, monkeypatch):
    def wrong(self, vehicles):
        self._flag("wrong-belief", "always", *vehicles[:1])

    monkeypatch.setattr(runner, "generate", lambda seed, *_: case(seed=seed))
    monkeypatch.setattr(Separation, "judge", wrong)
    options = "--first", 3, "--seeds", 1, "--jobs", 1, "--save", "out", "--shrink", "--json"
    result = robb("campaign", *options, status=1)
    assert (result["failed_seeds"], result["wrong_beliefs"], result["withheld"]) == ([3], 1, 0)
    assert set(result["never_reached"]) == {"limits", "refusals", "causes", "events"}
    assert robb("sim", "out/seed-3.yaml", "--json", status=1)["trains"] == 2
    assert robb("sim", "out/seed-3-small.yaml", "--json", status=1)["trains"] == 1
