"""The emergency commands, given by `robb dispatch` to real services."""

from tests.browser.test_emergency import FILES, HOME, SPEED
from tests.system.harness import wait_for


def test_released_train_is_detained_until_it_has_leave_and_can_be_removed(rig):
    for name, text in FILES.items():
        (rig.folder / name).write_text(text)
    running = rig.run(rig.folder / "scenario.yaml", "--speed", SPEED, "--stay")
    status = running.dispatcher.status

    def detained():
        return [order.id for order in status().directives.active if "/" in order.id]

    wait_for(
        lambda: any(t.position.front_m > 350 and t.position.speed_mps < 1 for t in status().trains)
    )
    refused = running.dispatch("release-route", HOME)
    assert (refused.returncode, f"no route from {HOME}" in refused.stderr) == (1, True)
    running.dispatch("set-route", HOME)
    wait_for(lambda: HOME in [route.signal for route in status().track.routes])
    # The centre refuses it if the train is tracked just then, and otherwise the interlocking does.
    refusal = running.dispatch("release-route", HOME, "--passed").stderr
    assert "A reports that it has not left" in refusal or "stays locked for A" in refusal
    assert HOME in [route.signal for route in status().track.routes]

    released = running.dispatch("release-route", HOME)
    assert released.returncode == 0, released.stderr
    name = released.stdout.strip()
    assert detained() == [f"{name}/A"]
    assert running.dispatch("revoke", name).returncode == 0
    assert detained() == []

    assert running.dispatch("remove-train", "A").returncode == 0
    wait_for(lambda: "A" not in status().track.trains and not status().trains)
