from scatter import readable


def test_sizes_read_as_a_person_would_say_them():
    assert [readable.count(each) for each in (44100, 3 * 10**30)] == ["44,100", "3.0e30"]
    assert [readable.duration(each) for each in (43.2, 212, 9e4, 1e20)] == [
        "43 s",
        "3.5 minutes",
        "25 hours",
        "3.2e12 years",
    ]
    assert [readable.memory(each) for each in (4.54e8, 1.23e9, 2.07e22)] == ["450 MB", "1.2 GB", "21,000,000 PB"]
