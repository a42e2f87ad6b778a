from logsum_workers.cluster.rounds import place


def test_placement_is_even_and_moves_only_what_it_must():
    assert place(5, {"b": [], "a": []}) == {"a": [0, 1, 2], "b": [3, 4]}
    assert place(5, {"a": [], "b": [3, 4]}) == {"b": [3, 4, 0], "a": [1, 2]}
    assert place(6, {"a": [0, 1, 2], "b": [2, 3, 4, 5], "c": []}) == {"b": [2, 3], "a": [0, 1], "c": [4, 5]}
    assert place(1, {"a": [], "b": [0]}) == {"b": [0], "a": []}
