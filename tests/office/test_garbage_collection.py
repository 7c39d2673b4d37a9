import weakref

from office.garbage_collection import batched_freeing, collector_paused


class Record:
    pass


def test_records_that_point_at_each_other_are_freed_between_batches():
    living, counts = weakref.WeakSet(), []
    with collector_paused():
        for _batch in batched_freeing(range(10), 2):
            record = Record()
            record.other = record
            living.add(record)
            counts.append(len(living))
    assert counts == [1, 2, 2, 2, 2]
