"""If-Match and If-None-Match keep two writers from overwriting each other."""

from concurrent.futures import ThreadPoolExecutor

import pytest


def body_of(shelf, number):
    severity = {"type": "parametric", "rows": [{"site": "a", "meanlog": number, "sdlog": 1}]}
    return [{"x": number}] if shelf == "datasets" else {"severity": severity, "dependence": {"type": "independent"}}


@pytest.fixture(params=["datasets", "models"])
def put(service, request):
    def send(number, **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return service.request("PUT", send.path, body_of(request.param, number), headers=named)

    send.path = f"/v1/{request.param}/contested"
    service.request("DELETE", send.path)
    return send


def test_a_write_goes_through_only_on_what_its_writer_saw(service, put):
    put(1, If_Match="*").refused(412, "precondition_failed", "If-Match")
    first = put(1, If_None_Match="*").ok()
    put(2, If_None_Match="*").refused(412, "precondition_failed", "If-None-Match")
    tag = service.get(put.path).headers["ETag"]
    assert service.get(put.path, headers={"If-None-Match": tag}).status == 304
    for unmet in {"If_Match": "W/" + tag}, {"If_Match": '"other"'}, {"If_None_Match": f'"other", W/{tag}'}:
        put(2, **unmet).refused(412, "precondition_failed")
    assert service.get(put.path).json == first
    second = put(2, If_Match=f'"other", {tag}').ok()
    put(3, If_Match=tag).refused(412, "precondition_failed")
    service.request("DELETE", put.path, headers={"If-Match": tag}).refused(412, "precondition_failed")
    own = second.get("hash") or second["version"]
    assert service.request("DELETE", put.path, headers={"If-Match": f'"{own}"'}).status == 204


def test_of_writers_at_once_just_one_wins(service, put):
    put(0).ok()
    tag = service.get(put.path).headers["ETag"]
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda number: put(number, If_Match=tag), range(1, 7)))
    assert sorted(reply.status for reply in replies) == [200] + [412] * 5
    assert service.get(put.path).json == next(reply.json for reply in replies if reply.status == 200)


def test_an_append_takes_the_tag_of_any_form_of_the_table(service):
    service.upload("grown", "x\n1\n").ok()
    headers = {"If-Match": service.get("/v1/datasets/grown?format=csv").headers["ETag"]}
    replies = [service.request("POST", "/v1/datasets/grown/rows", [{"x": 2}], headers=headers) for _ in range(2)]
    assert [reply.status for reply in replies] == [200, 412] and service.get("/v1/datasets/grown").json["rows"] == 2
