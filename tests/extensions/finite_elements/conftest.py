import pytest

from tests.support.calculix import bracket, export


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """The keys of the bracket as matrices and as modes, fresh from CalculiX."""
    return export(tmp_path_factory.mktemp("bracket"), bracket()[0])


@pytest.fixture(scope="session")
def from_modes(root):
    """The keys of the bundled bracket, which needs no solver."""
    data = root / "problems" / "data"
    files = {"file": data / "bracket.frd", "nodes": data / "bracket.inp"}
    return {"kind": "modal", "units": "mm-tonne", **files}
