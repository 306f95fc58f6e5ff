import pytest

import gp_tail as gt


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, *column, **options: gt.read_series(write(content), *column, **options)


@pytest.fixture
def refusal(read):
    def refusal(content, *column, **options):
        with pytest.raises(gt.TailError) as caught:
            read(content, *column, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
