"""Cases as their owners would type them, and a look at all the text that answers them."""

import json
import re
from html import unescape
from pathlib import Path

VILLAGE = {
    "nodes": """id,elevation [m],pressure [mbarg],withdrawal [Nm3/h],min pressure [mbarg]
governor,240,25,,
chapel,330,,35,19
mill,150,,110,19
""",
    "pipes": """id,from,to,length [m],diameter [mm],roughness [mm]
lane,governor,chapel,700,90,0.01
brook,governor,mill,900,102.2,0.01
""",
}
MAINLINE = {
    "nodes": """id,elevation [ft],pressure [psig],withdrawal [MMSCFD],min pressure [psig]
plant,3900,850,,
suction,3100,,,520
discharge,3100,,,
gate,450,,410,500
""",
    "pipes": """id,from,to,length [mi],diameter [in],roughness [in],MAOP [psig]
west,plant,suction,50,23.25,0.0007,900
east,discharge,gate,70,23.25,0.0007,
""",
    "compressors": """id,from,to,outlet pressure [psig],max ratio,max power [hp]
booster,suction,discharge,980,1.7,8000
""",
    "settings": """setting,value
specific gravity,0.62
temperature [degF],55
base pressure [psia],14.73
""",
}
DISTRICT = {
    "nodes": """id,pressure [barg],withdrawal [kW],min pressure [mbarg],max pressure [mbarg]
gate,4,,,
inlet,,,,
outlet,,,0,
school,,600,18,1e20
""",
    "pipes": """id,from,to,length [m],diameter [mm],roughness [mm]
main,gate,inlet,900,80,0.05
street,outlet,school,400,110,0.05
""",
    "regulators": "id,from,to,outlet pressure [mbarg]\nR,inlet,outlet,23\n",
    "settings": "setting,value\nfriction,colebrook\ngross calorific value [kWh/Nm3],11.4\n",
}
_UNITS = (
    r"[kMh]?Pa|m?bar(?:g|\(a\))?|psi[ag]?|kg(?:/s|/m[3³])?|t|lb(?:/s|/ft³)?|Nm[3³](?:/h)?|MMSCFD"
    r"|MMscf|[kM]?Wh?|hp|[km]?m|m/s|mi|ft(?:/s)?|K|°[CF]|degF|MJ/kg|kWh/Nm3"
)


def written(sheets, folder, **changes):
    """Write a case's sheets, with some texts in them replaced, and return the folder."""
    Path(folder).mkdir()
    for name, text in sheets.items():
        Path(folder, f"{name}.csv").write_text(text.replace(*changes.get(name, ("", ""))), "utf-8")
    return Path(folder)


def units_in(text):
    """Return the units that follow a number or "per", or stand in brackets."""
    return set(re.findall(rf"(?:\d |\[|per )({_UNITS})(?![\w/(])", text))


def page_text(path):
    """Return all words of a report: those of the page, of its tables and of its plots."""
    page = Path(path).read_text("utf-8").partition("<body>")[2].partition("</footer>")[0]
    data = re.compile(r'<script type="application/json">(.*?)</script>')
    decoded = [json.dumps(json.loads(text), ensure_ascii=False) for text in data.findall(page)]
    return re.sub(r'"bdata": "[^"]*"', "", "\n".join([unescape(data.sub("", page)), *decoded]))
