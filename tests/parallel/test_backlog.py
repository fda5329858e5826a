from optimod.parallel import backlog


def test_each_kind_is_tried_once_and_then_the_slowest_goes_first(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(backlog.time, "monotonic", lambda: clock[0])
    kinds = [(0, "quick")] * 3 + [(1, "slow")] * 3 + [(2, "later")]
    waiting, order = backlog.Backlog(kinds), []
    while waiting:
        order.append(waiting.take())
        clock[0] += 5 if kinds[order[-1]][1] == "slow" else 1
        waiting.record_end(order[-1])
    assert order == [0, 3, 4, 5, 1, 2, 6]
