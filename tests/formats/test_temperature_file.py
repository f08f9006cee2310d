import pytest

from espalier.core.errors import InputError
from espalier.formats.temperature import read_temperature_map

PLACES, CELSIUS = [(0, 0), (2000, 0), (0, 500), (2000, 500)], [60.5, 70, 80, 90]
PLAIN = "0,0,60.5\n2000,0,70\n0,500,80\n2000,500,90\n"
KELVIN = "0 0 333.65\n2 0 343.15\n0 .5 353.15\n2 .5 363.15\n"


@pytest.fixture
def read(tmp_path):
    def saved(content):
        (tmp_path / "map.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_temperature_map(tmp_path / "map.csv")

    return saved


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "\ufeffX,Y,Temperature\r\n" + PLAIN.replace("\n", "\r\n\r\n"),
        "Worst case, run 3\n\nx;y;T\n" + PLAIN.replace(",", ";").replace(".", ",") + ";;\n",
        ("x\ty\ttemp\n" + PLAIN.replace(",", "\t")).encode("utf-16"),
        ("x (µm),y (µm),temperature (°C)\n" + PLAIN).encode("cp1252"),
        "# from the thermal tool\n" + PLAIN.replace(",", "   ").replace("\n", " # checked\n"),
        "x (mm) y (mm) T [K]\n" + KELVIN,
        "# x_mm y_mm kelvin\n" + KELVIN,
        'name,temperature,y,x\n"a, b",90,500,2000\nc,80,500,0\nd,70,0,2e3\ne,60.5,0,0\ne,60.5,0,0\n',
    ],
)
def test_files_as_people_save_them_read_alike(read, content):
    temperature = read(content)
    assert temperature.at([*PLACES, (1000, 250)]) == pytest.approx([*CELSIUS, 75.125])


@pytest.mark.parametrize(
    "places", [[(0, 0), (10, 0), (0, 10), (10, 10), (3, 7)], [(x, y) for x in (0, 1, 10) for y in (0, 7, 10)]]
)
def test_uneven_samples_are_interpolated(read, places):
    temperature = read("".join(f"{x} {y} {50 + x + 2 * y}\n" for x, y in places))
    assert temperature.at([(5, 5), (1, 8)]) == pytest.approx([65, 67])


def test_one_sample_is_an_even_map(read):
    assert read("5 5 99").at([(-100, 1000)]).tolist() == [99]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("x,y,t\n", "no rows"),
        (PLAIN + "1,1,NaN\n", "line 5: 'NaN' is not a plain number"),
        ("x,y,t\n#DIV/0!,0,1\n" + PLAIN, "line 2: '#DIV/0!' is not a plain number"),
        (PLAIN + "1,1,50,3\n" + PLAIN, "line 5 has 4 values"),
        (PLAIN + "0,0,61\n", r"\(0, 0\) has two temperatures"),
        ("0;0;60\n2,000;0;70\n", "decimals or thousands"),
        ("x (mil),y (mil),t\n" + PLAIN, "unknown unit"),
        ("y,x,heat\n" + PLAIN, "must name the columns"),
        ("0 0 50\n1 1 60\n2 2 70\n", "one slanted line"),
        (PLAIN + "inf,1,50\n", "line 5: 'inf' is too large"),
        ("0 0 5000\n", "check the units"),
        (b"PK\3\4\0\0", "not text"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_temperature_map(tmp_path / "absent.csv")
