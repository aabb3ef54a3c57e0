"""Asking for a tail analysis, and reading its reply. The floods are made up."""

FLOODS = [703, 1439, 692, 1653, 887, 994, 1192, 911, 753, 679, 594, 1148, 852, 658, 1472]


def tail(service, rows, **request):
    return service.analyse("tail", rows=rows, **{"return_periods": [100]} | request).ok()


def fit_of(answer, family, method="likelihood"):
    (fit,) = [fit for fit in answer["fits"] if (fit["family"], fit["method"]) == (family, method)]
    return fit | fit["return_levels"][0]


def told(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)
