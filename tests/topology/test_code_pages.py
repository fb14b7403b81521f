"""Files that are not Unicode, and do not say what they are."""

import pytest

from netmend import InputError, Network
from netmend.run.selection import make_plan
from netmend.scenario.files import read_scenario
from netmend.topology import Reading, load_topology, notices

TOWNS = [
    ("cp1252", "Malmö Luleå Växjö"),
    ("cp1252", "Köln Bonn Trier"),
    ("cp1252", "L’Aquila Œuf–Nord Šibenik"),
    ("cp1252", "Ísafjörður Þórshöfn Ærø"),
    ("cp1252", "Nexus® Hall² ÅÄÖ"),
    ("cp1250", "Łódź Kraków Wrocław"),
    ("cp1251", "Москва Казань Омск"),
    ("cp1253", "Αθήνα Πάτρα Βόλος"),
    ("cp1255", "ירושלים חיפה אילת"),
    ("cp1256", "القاهرة الرياض بيروت"),
    ("cp874", "กรุงเทพ ภูเก็ต ลำปาง"),
    ("cp932", "東京 ポート 名古屋"),
    ("gbk", "北京 上海 重庆"),
    ("cp950", "台北 高雄 花蓮"),
    ("cp949", "서울특별시 부산 대구"),
    ("mac-roman", "Zürich Genève Neuchâtel"),
    ("cp850", "Köln München Gießen"),
]


def table(towns):
    a, b, c = towns.split()
    return f"from;to;km\r\n{a};{b};1,5\r\n{b};{c};2\r\n"


@pytest.mark.parametrize(("page", "towns"), TOWNS)
def test_the_bytes_show_the_code_page_and_a_notice_shows_a_name(saved, tmp_path, page, towns):
    topology, names = load_topology(saved(table(towns).encode(page), "net.csv")), towns.split()
    assert topology.names == names
    (notice,) = notices(topology)
    assert all(part in notice for part in (page, names[0], "--encoding"))
    for encoding in (page, "utf-8"):
        path = tmp_path / saved(f'crash "{names[0]}"\n'.encode(encoding), "drill")
        ((crash,),) = read_scenario(path, make_plan(topology)).batches
        assert crash.nodes == (0,)


def test_the_option_wins_and_needs_no_notice(saved):
    path = saved(table("Plzeň Brno Zlín").encode("cp1250"), "net.csv")
    topology = load_topology(path, reading=Reading(encoding="cp1250"))
    assert (topology.names[0], notices(topology)) == ("Plzeň", [])


def test_pages_that_read_equally_well_are_asked_about(saved):
    with pytest.raises(InputError, match=r":1: .*北京 \(--encoding gbk\)"):
        load_topology(saved("北京 a\n".encode("gbk")))


def test_a_line_pasted_into_utf8_spoils_no_other(saved):
    topology = load_topology(saved("Łódź Köln\n".encode() + "Köln Malmö\n".encode("cp1252")))
    assert topology.names == ["Łódź", "Köln", "Malmö"]


def test_a_comment_has_no_say(saved):
    topology = load_topology(saved("# Сеть городов\n".encode("cp1251") + "Köln Ulm\n".encode()))
    assert (topology.names, notices(topology)) == (["Köln", "Ulm"], [])


def test_python_users_are_warned_of_the_guess(saved):
    path = saved(table("Malmö Luleå Växjö").encode("cp1252"), "net.csv")
    with pytest.warns(RuntimeWarning, match="net.csv: .*cp1252; if Malmö is") as caught:
        Network(path, "bfs").close()
    assert caught[0].filename == __file__
