"""Tests the SafeDrive plan against a rover made of three functions. Run it with pytest."""

from pathlib import Path

import plexec
import pytest

PLAN = plexec.load(Path(__file__).parents[3] / "examples/safedrive/SafeDrive.ple")


class Rover:
    def __init__(self, sticks_at=None):
        self.position = 0.0
        self.pictures = []
        self.executive = plexec.Executive(PLAN, keep_events=True)
        self.executive.command("Drive", self.drive)
        self.executive.command("TakePicture", lambda: self.pictures.append(self.position))
        self.executive.lookup("WheelStuck", lambda: self.position == sticks_at)

    def drive(self, metres):
        self.position += metres


def test_it_takes_a_picture_after_each_of_ten_metres():
    rover = Rover()
    assert rover.executive.run() == "SUCCESS"
    assert rover.pictures == [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]


@pytest.mark.parametrize("metres", [1, 4, 9])
def test_it_never_drives_on_a_stuck_wheel(metres):
    rover = Rover(sticks_at=metres)
    rover.executive.run()
    events = rover.executive.events()
    commands = [event["name"] for event in events if event["event"] == "command"]
    assert commands.count("Drive") == metres
