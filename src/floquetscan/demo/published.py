"""The examples of Nguyen, Nguyen and Nguyen, with the values that they publish."""

from attrs import frozen

PERIOD, WAVENUMBER, HALF_HEIGHT, LINES = 2.0, 10.5, 2.0, (3.0, -3.0)
NOISE_LEVELS = (0.1, 0.2)


@frozen
class Example:
    """A scene, and its published figures at each of `NOISE_LEVELS`."""

    offset: tuple[float, float]
    defects: dict[int, float]
    located: tuple[float, float]
    determinants: tuple[tuple[complex, ...], ...]
    intensities: tuple[tuple[complex, ...], ...]


EXAMPLES = (
    Example(
        (0.61, -1.59),
        {3: 0.5},
        (0.6063, -1.5906),
        (
            (0.5125 - 0.0298j, -6.5e-4 - 4.2e-4j, -2.0e-4 - 1.8e-4j),
            (0.5132 + 0.0326j, -0.0016 + 0.0067j, 5.5e-5 - 2.1e-4j),
        ),
        ((0.5236 + 0.0292j,), (0.5195 + 0.0172j,)),
    ),
    Example(
        (-0.70, -1.15),
        {-2: 0.9, 5: 0.1},
        (0.7008, -1.1496),
        (
            (0.8014 - 0.0922j, 0.0793 + 0.2970j, 0.0007 - 0.0124j, 0.0017 + 0.0004j),
            (0.8006 - 0.0895j, 0.0528 + 0.3013j, 0.0006 - 0.0212j, 0.0001 - 0.0029j),
        ),
        ((0.8970 - 0.0129j, 0.0972 - 0.0114j), (0.8964 + 0.0096j, 0.0870 - 0.0099j)),
    ),
    Example(
        (-0.52, -0.48),
        {-1: 0.3, 3: 0.5, 10: 0.7},
        (0.5118, -0.4882),
        (
            (
                0.9240 + 0.0455j,
                0.4889 - 0.6922j,
                0.0496 + 0.1050j,
                -0.0036 + 0.0065j,
                9.9e-5 - 2e-4j,
            ),
            (
                0.9305 + 0.0399j,
                0.4343 - 0.7450j,
                0.1279 - 0.0863j,
                -0.0026 + 0.0080j,
                0.0070 - 0.0041j,
            ),
        ),
        (
            (0.2924 - 0.0064j, 0.4940 + 0.0022j, 0.6905 - 0.0068j),
            (0.2789 - 0.0259j, 0.4775 - 0.0143j, 0.6848 + 0.0081j),
        ),
    ),
)
