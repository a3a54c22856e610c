"""A map of where the rover went."""

# Only `run` installs Pillow.
# mypy: disable-error-code="import-not-found"

from dataclasses import dataclass, field
from pathlib import Path

from PIL import Image, ImageDraw

Point = tuple[float, float]

PIXELS_PER_METRE = 140
MARGIN = 0.7  # metres


@dataclass
class Route:
    dock: Point
    rocks: list[tuple[Point, float]]
    path: list[Point] = field(default_factory=list)
    waypoints: list[Point] = field(default_factory=list)
    aborts: list[Point] = field(default_factory=list)

    def save(self, file: Path) -> None:
        xs, ys = zip(self.dock, *self.path, *(centre for centre, _ in self.rocks), strict=True)
        left, top = min(xs) - MARGIN, max(ys) + MARGIN

        def pixel(point: Point) -> Point:
            return (point[0] - left) * PIXELS_PER_METRE, (top - point[1]) * PIXELS_PER_METRE

        width, height = pixel((max(xs) + MARGIN, min(ys) - MARGIN))
        image = Image.new("RGB", (round(width), round(height)), "#f6f1e7")
        draw = ImageDraw.Draw(image)

        def mark(point: Point, metres: float, colour: str, label: str) -> None:
            (x, y), radius = pixel(point), metres * PIXELS_PER_METRE
            draw.circle((x, y), radius, fill=colour)
            draw.text((x, y + radius + 4), label, fill="#222222", anchor="ma", font_size=14)

        for centre, radius in self.rocks:
            mark(centre, radius, "#8a8178", "rock")
        draw.line(
            [pixel(point) for point in (self.dock, *self.path)],
            fill="#1f6fb2",
            width=3,
            joint="curve",
        )
        mark(self.dock, 0.1, "#e0a100", "charger")
        for number, point in enumerate(self.waypoints, 1):
            mark(point, 0.06, "#2e8b57", f"waypoint {number}")
        for point in self.aborts:
            mark(point, 0.05, "#c62828", "abort")
        image.save(file)
