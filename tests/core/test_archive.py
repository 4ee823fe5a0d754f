from hypothesis import given, settings
from hypothesis import strategies as st

from wattfall_core import archive
from wattfall_core.archive import Archive
from wattfall_core.packing import dump, pack, unpack

STEPS = st.lists(st.tuples(st.sampled_from(["set", "grow", "pop", "save", "restart"]), st.integers(0, 12)), max_size=60)


@settings(deadline=None)
@given(STEPS)
def test_an_archive_acts_as_a_dict_through_snapshots(steps):
    ours, plain = Archive(per_block=3), {}
    for number, (step, key) in enumerate(steps):
        if step == "set":
            ours[key], plain[key] = [number], [number]
        elif step == "grow":
            ours.setdefault(key, []).append(number), plain.setdefault(key, []).append(number)
        elif step == "pop":
            assert ours.pop(key, None) == plain.pop(key, None)
        else:
            twin = unpack(pack(ours))
            ours = twin if step == "restart" else ours
        assert (len(ours), bool(ours), key in ours) == (len(plain), bool(plain), key in plain)
    assert list(ours.items()) == list(plain.items())


def filled(count):
    full = Archive(per_block=10)
    full.update({f"key {n}": n for n in range(count)})
    return unpack(pack(full))


def test_only_the_block_that_is_asked_for_is_unpacked(monkeypatch):
    full, unpacked = filled(1000), []
    monkeypatch.setattr(archive, "unpack", lambda data: unpacked.append(1) or unpack(data))
    assert (full["key 500"], full["key 501"], full.get("key 1000"), len(full)) == (500, 501, None, 1000)
    assert len(unpacked) == 1


def test_keys_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(archive, "_hashed", lambda _: 0)
    full = filled(35)
    assert [full.get(f"key {n}") for n in range(36)] == [*range(35), None]


def test_a_save_leaves_old_blocks_where_they_are_and_keeps_the_chunks_few():
    full = filled(20_000)
    old = {bytes(it) for it in dump(full).history}
    for number in range(100):
        full[f"later {number}"], full[f"key {19_999 - number}"] = number, None
        history = {bytes(it) for it in dump(full, least_history_bytes=1).history}
        assert old <= history and len(history) < 12
    assert list(unpack(pack(full)).items())[19_899:19_901] == [("key 19899", 19_899), ("key 19900", None)]


def test_the_space_of_removed_keys_is_given_back():
    full = filled(5000)
    before = len(pack(full))
    for number in range(4900):
        del full[f"key {number}"]
    assert len(pack(full)) < before / 20
    assert list(full.values()) == list(range(4900, 5000))
