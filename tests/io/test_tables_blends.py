"""Tables with gases, temperatures and heat elements."""

from dataclasses import replace

import pytest
from test_tables_reading import CASE, FILES, save

import pyomo_gas as pg
from pyomo_gas.errors import needs_action

BTU, FOOT = 1055.05585262, 0.3048
NORMAL_MOLES = 101_325 / (8.314462618 * 273.15)
AIR = 0.02896  # kg/mol, to 2e-4
SHEETS = {
    "settings": "setting,value\nformat version,2\neos,ideal\ntemperature [K],288\n",
    "gases": "name,specific gravity,calorific value [MJ/kg]\nNG,0.6,50\nH2,0.07,140\n",
    "nodes": "id,pressure [bar],withdrawal [MW],gas\nA,16,,NG\nB,,100,\nC,,-14,H2\n",
    "pipes": "id,from,to,length [km],diameter [mm],friction factor\n"
    "p,A,B,5,300,0.01\nq,C,B,1,100,0.01\n",
}
WATER = "setting,value\nformat version,2\nfluid,water\ntemperature [degC],80\n"


@pytest.fixture
def read(tmp_path_factory):
    def read(more="", **sheets):
        given = dict.fromkeys(FILES) | SHEETS | sheets
        given["settings"] += more
        return pg.read(save(tmp_path_factory.mktemp("case"), **given))

    return read


def nodes(columns, a="", b="", c=""):
    return f"id,pressure [bar],gas,{columns}\nA,16,NG,{a}\nB,,,{b}\nC,,H2,{c}\n"


def warnings(case):
    return "\n".join(filter(needs_action, case.notes))


def test_energies_stay_energies_and_are_met_at_what_arrives(read):
    case = read()
    assert (case.scenario.energy_withdrawals, case.scenario.withdrawals) == (
        {"B": 1e8, "C": -14e6},
        {},
    )
    assert [gas.eos for gas in case.gases.values()] == ["ideal", "ideal"]
    assert "gross or net as the values" in case.notes[-1] and not warnings(case)
    result = pg.solve(case, method="newton")
    assert result.pipes.flow.to_dict() == pytest.approx({"p": 86 / 50, "q": 14 / 140})
    assert not list(filter(needs_action, result.warnings))


def test_a_volume_that_enters_and_a_value_per_volume_are_of_their_own_gas(read):
    gases = "gas,relative density,heating value [kWh/Nm3]\nNG,0.6,11\nH2,0.07,3.54\n"
    table = nodes("injection [Nm3/h],max injection [MW],demand [kg/s]", ",,", ",,2", "3600,20,")
    case = read(gases=gases, nodes=table)
    density = 0.07 * AIR * NORMAL_MOLES
    assert case.scenario.withdrawals == pytest.approx({"B": 2, "C": -density}, rel=3e-4)
    heat = case.gases["H2"].calorific_value
    assert heat * -case.scenario.withdrawals["C"] == pytest.approx(3.54 * 3.6e6, rel=1e-12)
    assert case.network.element("node", "C").min_withdrawal == pytest.approx(-2e7 / heat)
    assert not warnings(case)


def test_a_volume_of_a_blend_comes_with_the_size_of_the_doubt(read):
    pipes = SHEETS["pipes"].replace("factor", "factor,max flow [MW]").replace("0.01", "0.01,500")
    case = read(nodes=nodes("withdrawal [Nm3/h]", b=3600), pipes=pipes)
    assert case.scenario.withdrawals["B"] == pytest.approx(0.6 * AIR * NORMAL_MOLES, rel=3e-4)
    assert case.network.pipes[0].max_flow == pytest.approx(10)
    volumes, energies = warnings(case).splitlines()
    assert "'withdrawal in nodes'" in volumes and "11.7 to 100 %" in volumes
    assert "'max flow in pipes'" in energies and "35.7 to 100 %" in energies


def test_an_offer_to_supply_is_of_its_nodes_gas(read):
    case = read(offers="id,node,type,max flow [MW],price [EUR/GJ]\no,C,supply,28,10\n")
    assert (case.offers[0].min_withdrawal, case.offers[0].price) == pytest.approx((-0.2, 1.4))
    assert not warnings(case)


@pytest.mark.parametrize(
    ("heading", "kind", "hydrogen"),
    [("gross calorific value", "gross", None), ("LHV", "net", 119.95e6)],
)
def test_components_mean_gerg_and_a_heading_says_gross_or_net(read, heading, kind, hydrogen):
    gases = f"name,CH4 [mol %],N2 [%],hydrogen,{heading} [MJ/kg]\nNG,98,2,,\nH2,,,1,\n"
    case = read(gases=gases, settings="setting,value\ntemperature [K],288\n")
    assert case.gases["NG"].composition == {"methane": 0.98, "nitrogen": 0.02}
    assert case.gases["H2"].eos == "gerg2008"
    assert case.gases["H2"].calorific_value == (hydrogen and pytest.approx(hydrogen, rel=1e-4))
    assert f"the {kind} one" in case.notes[-1] and not warnings(case)
    assert "gross one by ISO 6976" in warnings(read(gases="name,methane,H2\nNG,1,\nH2,,1\n"))


def test_a_gas_takes_the_settings_data_unless_they_do_not_suit_it(read):
    settings = "setting,value\neos,papay\nviscosity [cP],0.012\nspecific gravity,0.65\n"
    case = read(settings=settings, gases=SHEETS["gases"] + "LPG,1.3,30\n")
    assert case.gases["NG"] == pg.Gas(eos="papay", viscosity=1.2e-5, calorific_value=5e7)
    assert (case.gases["H2"].eos, case.gases["H2"].viscosity) == ("hydrogen", None)
    for words in ("'H2' has hydrogen's", "1.3 is outside", "settings' 'specific gravity'"):
        assert words in warnings(case)
    plain = read(settings=settings, gases=SHEETS["gases"].replace("0.6,", ","))
    assert plain.gases["NG"].specific_gravity == 0.65


def test_limits_by_name_and_the_settings_defaults(read):
    table = nodes(
        "withdrawal [kg/s],max share H2 [%],Max fraction CO2 (mol %),min Wobbe [MJ/Sm3]",
        *(",,,", "2,10,2.5,", "-0.1,,,47.2"),
    )
    more = "lowest temperature [°F],32\nmin wobbe index [Btu/scf],1300\nmax share H2 [%],20\n"
    case = read(more + "max share NG,0.99\n", nodes=table)
    a, b, c = case.network.nodes
    assert [node.min_temperature for node in (a, b, c)] == [273.15] * 3
    assert (a.max_shares, b.max_shares) == ((), (("H2", 0.1), ("NG", 0.99)))
    assert b.max_fractions == (("carbon_dioxide", 0.025),)
    assert a.min_wobbe_index is None
    assert b.min_wobbe_index == pytest.approx(1300 * BTU / FOOT**3 * 288.7056 / 273.15, rel=1e-6)
    assert c.min_wobbe_index == pytest.approx(47.2e6 * 288.15 / 273.15)
    assert (case.units["wobbe_index"], case.units["temperature"]) == ("MJ/Sm3", "K")


@pytest.mark.parametrize(
    ("sheets", "text"),
    [
        ({"nodes": nodes("demand [MW],supply [MW]", ",", "5,", "3,4")}, "node C.*two flows"),
        ({"nodes": nodes("demand [kg/s],energy demand [MW]", ",", "5,4", ",")}, "two flows"),
        ({"nodes": nodes("demand [MW],energy demand [MW]", ",", "5,", ",4")}, "two columns"),
        ({"nodes": nodes("min calorific value [kWh/Nm3]", b=10)}, "per volume.*MJ/kg"),
        ({"nodes": nodes("max share H2 [mol %]", b=10)}, "of the mass.*max fraction"),
        ({"nodes": nodes("max fraction H2,max fraction hydrogen", ",", "1,1", ",")}, "repeats"),
        ({"nodes": nodes("min wobbe index [MJ/m3]", b=47)}, "nodes.csv.*MJ/Sm3"),
        ({"nodes": "id,pressure [bar],gas [Nm3/h]\nA,16,\nB,,5\nC,,\n"}, "carry flows"),
        ({"gases": SHEETS["gases"] + "NG,0.7,45\n"}, "gases.csv, row 4.*repeated"),
        ({"gases": "name,calorific value [MJ/kg]\nNG,50\n"}, "row 2.*give its specific gravity"),
        ({"gases": "name,eos\nNG,papay\n"}, "needs a specific gravity"),
        ({"gases": "name,methane,hhv [MJ/Nm3]\nNG,98,40\n"}, "row 2: gas 'NG'.*add up to 98"),
        (
            {
                "gases": "name,specific gravity\nNG,0.6\nH2,0.07\n",
                "nodes": nodes("max supply [MW]", c=3),
            },
            "calorific value of the gas 'H2'",
        ),
        ({"settings": WATER + "density [kg/m3],990\n"}, "'density' does not apply"),
        ({"settings": WATER.replace("degC", "K")}, "80 K, but 'water' holds"),
    ],
)
def test_what_is_unclear_is_refused(read, sheets, text):
    with pytest.raises(pg.InputError, match=text):
        read(**sheets)


def test_one_gas_with_energies_is_written_and_comes_back_in_masses(tmp_path):
    case = CASE.with_changes(energy_withdrawals={"C": 5e7}, fluid=pg.Gas(calorific_value=5e7))
    assert pg.write(case, tmp_path / "case") == []
    assert pg.read(tmp_path / "case").scenario.withdrawals == {"1.0": 12.5, "C": 1.0}


def test_heat_in_us_units_and_water(read):
    case = read(
        "thermal,yes\nheat transfer coefficient [Btu/(h ft2 °F)],1\nsoil temperature [°F],50\n",
        settings=WATER,
        gases=None,
        nodes="id,pressure [bar],temperature [°F]\nA,6,176\nB,,\nC,3,\n",
        heat_consumers="id,from,to,heat [MMBtu/h],temperature drop [°F]\nh,B,C,1,36\n",
        heat_exchangers="id,from,to,outlet temperature [°C],status\nx,B,C,60,closed\n",
    )
    assert case.heat_transfer_coefficient == pytest.approx(5.678263)
    assert (case.thermal, case.ground_temperature) == (True, 283.15)
    (consumer,) = case.network.heat_consumers
    assert (consumer.heat, consumer.temperature_drop) == pytest.approx((293_071.07, 20))
    assert (
        case.network.nodes[0].temperature,
        case.network.heat_exchangers[0].outlet_temperature,
    ) == (353.15, 333.15)
    assert [case.units[name] for name in ("temperature", "heat")] == ["°F", "MMBtu/h"]
    # The steam tables have these at 80 °C and 10 bar.
    (row,) = (row for row in case.fluid.by_temperature if row[0] == 353.15)
    assert row[1:] == pytest.approx((972.2, 3.543e-4, 4194), rel=1e-3)
    assert (case.fluid.density, case.fluid.vapour_pressure) == pytest.approx((972.2, 47_415), 1e-4)


def test_a_liquid_has_a_heat_capacity_or_rows(read):
    settings = "setting,value\nfluid,liquid\ndensity [kg/m3],850\nviscosity [cP],9\n"
    rows = "temperature [degC],density [kg/m3],viscosity [cP],cp [kJ/(kg K)]\n"
    rows += "0,860,20,1.8\n50,830,4,2\n"
    case = read(
        "specific heat [Btu/(lb F)],0.5\n",
        settings=settings,
        gases=None,
        nodes="id\nA\nB\nC\n",
        liquid_properties=rows,
    )
    assert case.fluid.heat_capacity == pytest.approx(2093.4)
    assert case.fluid.by_temperature == ((273.15, 860, 0.02, 1800), (323.15, 830, 0.004, 2000))


@pytest.mark.parametrize("version", ["format version,1\n", ""])
def test_in_version_1_these_names_were_the_users_own(tmp_path, version):
    def with_columns(text, heading, cells):
        first, *rows = text.splitlines()
        return "\n".join([f"{first},{heading}", *(f"{row},{cells}" for row in rows)]) + "\n"

    own = "gas,temperature [K],min wobbe index [kWh/Nm3],max share LNG [%],max temperature"
    folder = save(
        tmp_path,
        settings=FILES["settings"].replace("format version,1\n", version)
        + "heat capacity [J/(kg K)],2200\nground temperature [K],8\n",
        nodes=with_columns(FILES["nodes"], own, "H,12,13,50,40"),
        pipes=with_columns(FILES["pipes"], "ground temperature", "cold"),
        gases="name,specific gravity\nL,0.64\n" + "H,0.6\n" * bool(version),
        heat_exchangers="tag,maker\nE1,Acme\n",
    )
    case = pg.read(folder)
    assert case == CASE
    for name in ("gases.csv", "heat_exchangers.csv", "'gas'", "'max share LNG'", "'heat capacity'"):
        assert name in warnings(case)


def test_tables_that_state_no_version_may_be_a_blend(read):
    assert read(settings="setting,value\neos,ideal\ntemperature [K],288\n") == read()


def test_the_blend_example_keeps_its_limits_and_delivers_its_energies():
    case = pg.example("blend")
    result = pg.solve(replace(case, thermal=True), method="newton")
    assert not list(filter(needs_action, result.warnings))
    energy = result.nodes.withdrawal * result.nodes.calorific_value
    assert energy[["city", "upland"]].tolist() == pytest.approx([9e8, 5e8])
    assert "MW" in str(result)
