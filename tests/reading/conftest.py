import pytest

from zoo.data.reading import ReadOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Read text, bytes, a list of lines or a DataFrame with the given options."""

    def run(content, columns=None, remembered=None, **options):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        if isinstance(content, str | bytes):
            path = tmp_path / "data.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            content = path
        return read_table(content, ReadOptions(**options), columns=columns, remembered=remembered)

    return run
