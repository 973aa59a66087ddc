"""The time of `experiment=service` over that of `experiment=best`, as whole commands.

python -m benchmarks.service
"""

from benchmarks.measuring import command_seconds
from benchmarks.tables import markdown

CITIES = ("city=lisbon fleet=30", "city=porto fleet=30", "city=synthetic city.tiles=500")


def main() -> None:
    rows = []
    for city in CITIES:
        best, service = (
            command_seconds("plan", *city.split(), f"experiment={name}", runs=1)
            for name in ("best", "service")
        )
        rows.append((f"`{city}`", f"{best:.1f}", f"{service:.1f}", f"{service / best:.2f}"))
    print(markdown(("City", "best, s", "service, s", "Ratio"), rows))


if __name__ == "__main__":
    main()
