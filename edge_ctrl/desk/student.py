"""Student's t for a two-sided 95 % interval."""

_T95 = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)  # by degrees of freedom


def t95(freedom: int) -> float:
    if freedom <= len(_T95):
        return _T95[freedom - 1]
    return 1.96 + 2.4 / freedom + 3 / freedom**2  # a series about the normal distribution's value
