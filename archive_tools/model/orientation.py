"""Brings angles within the ranges that the formats allow."""


def direction(azimuth: float | None, dip: float | None) -> tuple[float | None, float | None]:
    """Return the same direction with an azimuth from 0 to under 360, and a dip from -90 to 90."""
    if dip is not None and abs(dip) > 90:
        dip = turn(dip, -90)
        if dip > 90:  # past the vertical, so it points the other way
            dip = round(180 - dip, 10)
            azimuth = None if azimuth is None else round(azimuth + 180, 10)
    if azimuth is not None and not 0 <= azimuth < 360:
        azimuth = turn(azimuth, 0)
    return azimuth, dip


def turn(angle: float, lowest: int) -> float:
    """Bring an angle into the full turn that starts at `lowest`."""
    return round(round((angle - lowest) % 360, 10) % 360 + lowest, 10)
