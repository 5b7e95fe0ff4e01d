import pytest

from noma_env.atomic import atomic_write, write_text


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, failure):
    path = tmp_path / "new" / "result.txt"
    write_text(path, "earlier")
    with pytest.raises(failure), atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert path.read_text() == "earlier"
    assert list(path.parent.iterdir()) == [path]
