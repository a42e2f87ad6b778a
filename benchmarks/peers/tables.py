"""The measurements as Markdown: the ratios, then every time behind them, then the method's particulars."""

from statistics import median

from measure import Measurement
from programs import PROGRAMS
from rows import ROWS, Row


def report(measurements: dict[str, Measurement]) -> str:
    ratios = table(
        ["case", "logsum (s)", "peer", "peer (s)", "ratio", "target", "result"],
        [ratio_line(row, measurements) for row in ROWS],
    )
    times = table(
        ["case", "program", "first (s)", "warm (s)", "warm calls", "peak (MiB)", "log-likelihood", "note"],
        [time_line(key, measurements[key]) for key in keys_in_order() if key in measurements],
    )
    return "\n\n".join([ratios, "Times are medians of warm calls.", times, particulars(measurements)])


def keys_in_order() -> list[str]:
    return list(dict.fromkeys(row.key(program) for row in ROWS for program in row.programs))


def typical(measurement: Measurement) -> float:
    return median(measurement.seconds[1:])


def ratio_line(row: Row, measurements: dict[str, Measurement]) -> list[str]:
    found = {program: measurements.get(row.key(program)) for program in ("logsum", *row.against)}
    counted = {program: measurement for program, measurement in found.items() if measurement and measurement.seconds}
    ours = counted.get("logsum")
    fastest = min(counted.keys() - {"logsum"}, key=lambda program: typical(counted[program]), default="")
    theirs = counted.get(fastest)
    ratio, verdicts = "", []
    if ours and theirs and ours.hardware != theirs.hardware:
        verdicts.append("measured on different hardware")
    elif ours and theirs:
        times = typical(theirs) / typical(ours)
        ratio = f"{figure(times)}x"
        verdicts.append("met" if times >= row.target else "short")
    verdicts += [f"no time for {PROGRAMS[program].title}" for program in found if program not in counted]
    peer = PROGRAMS[fastest].title if fastest else ""
    return [
        row.title or f"`{row.name}`",
        cell(ours),
        peer,
        cell(theirs),
        ratio,
        f"{row.target:g}x",
        "; ".join(verdicts),
    ]


def time_line(key: str, measurement: Measurement) -> list[str]:
    name, program = key.split("/")
    cells = [""] * 5
    if measurement.seconds:
        first, *warm = measurement.seconds
        loglik = "" if measurement.loglik is None else f"{measurement.loglik:.3f}"
        peak = f"{measurement.peak_bytes / 2**20:,.0f}"
        cells = [figure(first), figure(median(warm)), str(len(warm)), peak, loglik]
    return [f"`{name}`", PROGRAMS[program].title, *cells, measurement.note]


def particulars(measurements: dict[str, Measurement]) -> str:
    lines = []
    for name, program in PROGRAMS.items():
        own = [measurement for key, measurement in measurements.items() if key.endswith(f"/{name}")]
        versions = dict.fromkeys(" ".join(pair) for measurement in own for pair in measurement.versions.items())
        if versions:
            lines.append(f"- **{program.title}** ({', '.join(versions)}): {program.settings}")
    if measurements:
        machines = sorted({measurement.hardware for measurement in measurements.values()})
        taken = [measurement.taken for measurement in measurements.values()]
        lines += ["", f"Hardware: {'; '.join(machines)}. Measured from {min(taken)} to {max(taken)}."]
    return "\n".join(lines)


def cell(measurement: Measurement | None) -> str:
    return "" if measurement is None else figure(typical(measurement))


def figure(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def table(header: list[str], lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *lines])
