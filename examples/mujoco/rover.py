"""A two-wheeled rover in MuJoCo that speaks plexec's process protocol."""

# MuJoCo has no type stubs, and only `run` installs it.
# mypy: disable-error-code="import-untyped,import-not-found"

import argparse
import json
import math
import queue
import sys
import threading
import time
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import mujoco
from route import Point, Route

PERIOD = 0.05  # seconds between two reports
WHEEL_RADIUS = 0.1
HALF_TRACK = 0.16
SENSOR_REACH = 3.0
CHARGE_PER_METRE = 0.04
DOCK: Point = (0.0, 0.0)

Message = dict[str, Any]
# A command in progress. It yields a speed and a turn rate for each period, and returns whether it worked.
Motion = Generator[tuple[float, float], None, bool]


def send(**message: object) -> None:
    print(json.dumps(message), flush=True)


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


class Rover:
    """The physics, and the controllers behind each command."""

    def __init__(self) -> None:
        self.model = mujoco.MjModel.from_xml_path(str(Path(__file__).with_name("world.xml")))
        self.data = mujoco.MjData(self.model)
        mujoco.mj_forward(self.model, self.data)
        self.battery = 1.0

    @property
    def position(self) -> Point:
        return float(self.data.qpos[0]), float(self.data.qpos[1])

    @property
    def heading(self) -> float:
        frame = self.data.body("rover").xmat
        return math.atan2(frame[3], frame[0])

    def rocks(self) -> list[tuple[Point, float]]:
        geoms = (self.model.geom(index) for index in range(self.model.ngeom))
        return [((g.pos[0], g.pos[1]), g.size[0]) for g in geoms if g.name.startswith("rock")]

    def states(self) -> dict[str, float]:
        hits = [float(distance) for distance in self.data.sensordata if distance >= 0]
        x, y = self.position
        return {
            "X": x,
            "Y": y,
            "Range": min([*hits, SENSOR_REACH]),
            "Battery": self.battery,
        }

    def move(self, speed: float, turn_rate: float, seconds: float) -> None:
        wheels = [speed - turn_rate * HALF_TRACK, speed + turn_rate * HALF_TRACK]
        self.data.ctrl[:] = [wheel / WHEEL_RADIUS if self.battery > 0 else 0 for wheel in wheels]
        mujoco.mj_step(self.model, self.data, max(1, round(seconds / self.model.opt.timestep)))
        self.battery = max(0.0, self.battery - CHARGE_PER_METRE * abs(speed) * seconds)

    def error_towards(self, heading: float) -> float:
        return math.remainder(heading - self.heading, math.tau)

    def drive_to(self, x: float, y: float) -> Motion:
        while (distance := math.dist(self.position, (x, y))) > 0.05:
            error = self.error_towards(math.atan2(y - self.position[1], x - self.position[0]))
            yield (
                (min(0.6, 0.1 + distance) if abs(error) < 0.3 else 0),
                clamp(3 * error, 1.5),
            )
        return True

    def drive(self, metres: float) -> Motion:
        start, heading = self.position, self.heading
        while math.dist(start, self.position) < abs(metres):
            yield (
                math.copysign(0.4, metres),
                clamp(3 * self.error_towards(heading), 1.5),
            )
        return True

    def turn(self, degrees: float) -> Motion:
        goal = self.heading + math.radians(degrees)
        while abs(error := self.error_towards(goal)) > 0.03:
            yield 0, clamp(4 * error, 1.5)
        return True

    def charge(self) -> Motion:
        if math.dist(self.position, DOCK) > 0.2:
            return False
        while self.battery < 1:
            self.battery = min(1.0, self.battery + 0.2 * PERIOD)
            yield 0, 0
        return True


class Adapter:
    """The protocol: one command at a time, and a report after each period."""

    def __init__(self, rover: Rover, route: Route, gives_time: bool) -> None:
        self.rover = rover
        self.route = route
        self.gives_time = gives_time
        self.time = 0.0
        self.running: tuple[int, Motion] | None = None
        self.commands: dict[str, Callable[..., Motion]] = {
            "DriveTo": rover.drive_to,
            "Drive": rover.drive,
            "Turn": rover.turn,
            "Charge": rover.charge,
        }

    def report(self) -> None:
        clock = {"time": self.time} if self.gives_time else {}
        for name, value in (clock | self.rover.states()).items():
            send(
                type="state",
                name=name,
                value=round(value, 4) if name != "time" else value,
            )

    def take(self, message: Message) -> None:
        match message:
            case {"type": "command", "id": id, "name": name, "args": arguments}:
                if self.running or name not in self.commands:
                    send(type="handle", id=id, handle="COMMAND_DENIED")
                else:
                    self.running = id, self.commands[name](*arguments)
            case {"type": "abort", "id": id}:
                if self.running and self.running[0] == id:
                    self.running = None
                    self.route.aborts.append(self.rover.position)
                send(type="aborted", id=id)
            case {"type": "update", "id": id, "pairs": pairs}:
                self.route.waypoints.append((pairs["x"], pairs["y"]))
                send(type="ack", id=id)
            case {"type": "idle", "wake": wake}:
                self.advance(min(self.time + PERIOD, math.inf if wake is None else wake))
                send(type="ready")

    def advance(self, until: float) -> None:
        speed, turn_rate, ended = 0.0, 0.0, None
        if self.running:
            try:
                speed, turn_rate = next(self.running[1])
            except StopIteration as end:
                ended, self.running = (self.running[0], end.value), None
        self.rover.move(speed, turn_rate, until - self.time)
        self.time = until
        self.route.path.append(self.rover.position)
        self.report()
        if ended:
            send(
                type="handle",
                id=ended[0],
                handle="COMMAND_SUCCESS" if ended[1] else "COMMAND_FAILED",
            )


def run_in_lockstep(adapter: Adapter) -> None:
    for line in sys.stdin:
        adapter.take(json.loads(line))


def run_in_real_time(adapter: Adapter) -> None:
    lines: queue.Queue[str] = queue.Queue()

    def read() -> None:
        for line in sys.stdin:
            lines.put(line)
        lines.put("")

    threading.Thread(target=read, daemon=True).start()
    start = time.monotonic()
    while True:
        try:
            line = lines.get(timeout=max(0.0, start + adapter.time + PERIOD - time.monotonic()))
        except queue.Empty:
            adapter.advance(adapter.time + PERIOD)
            continue
        if not line:
            return
        adapter.take(json.loads(line))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="where to save a picture of the route")
    parser.add_argument("--real-time", action="store_true", help="for a run without --lockstep")
    options = parser.parse_args()
    rover = Rover()
    route = Route(DOCK, rover.rocks())
    adapter = Adapter(rover, route, gives_time=not options.real_time)
    adapter.report()
    send(type="ready")
    (run_in_real_time if options.real_time else run_in_lockstep)(adapter)
    if options.picture:
        route.save(options.picture)


if __name__ == "__main__":
    main()
