import threading

import torch

from zoo.core.seeding import seeded


def test_the_cards_are_seeded_and_then_given_back(monkeypatch):
    states = {0: "first", 1: "second"}
    staged = {
        "is_available": lambda: True,
        "device_count": lambda: 2,
        "get_rng_state": states.get,
        "set_rng_state": lambda state, card: states.update({card: state}),
        "manual_seed_all": lambda seed: states.update(dict.fromkeys(states, seed)),
    }
    for name, function in staged.items():
        monkeypatch.setattr(torch.cuda, name, function)
    with seeded(5):
        assert states == {0: 5, 1: 5}
    assert states == {0: "first", 1: "second"}


def test_another_thread_cannot_draw_in_between():
    def draw():
        with seeded(2):
            torch.rand(1)
            drawn.set()
            done.wait(1)

    drawn, done, other = threading.Event(), threading.Event(), threading.Thread(target=draw)
    with seeded(1):
        other.start()
        drawn.wait(0.1)
        found = torch.rand(3)
    done.set()
    other.join()
    assert torch.equal(found, torch.rand(3, generator=torch.Generator().manual_seed(1)))
