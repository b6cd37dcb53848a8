"""A small site in Primavera's format, in two monthly updates."""

import stochsched as ss

_TASK = (
    "task_id proj_id wbs_id task_code task_name task_type status_code target_drtn_hr_cnt "
    "remain_drtn_hr_cnt act_start_date act_end_date"
)
_TABLES = {
    "PROJECT proj_id proj_short_name last_recalc_date": ["1|SITE|2027-03-01 08:00"],
    "PROJWBS wbs_id parent_wbs_id wbs_short_name wbs_name proj_node_flag": [
        "1||SITE|Site|Y",
        "2|1|1|Ground|N",
        "3|1|2|Frame|N",
    ],
    f"TASK {_TASK}": [
        "1|1|2|G10|Clear|TT_Task|TK_Complete|40|0|2027-02-01 08:00|2027-02-05 17:00",
        "2|1|2|G20|Dig|TT_Task|TK_Active|80|32|2027-02-19 08:00|",
        "3|1|3|F10|Walls|TT_Task|TK_NotStart|80|80||",
        "4|1|3|F20|=Roof|TT_Task|TK_NotStart|40|40||",
        "5|1|3|F30|Porch|TT_Task|TK_NotStart|16|16||",
        "6|1|3|M1|Done|TT_FinMile|TK_NotStart|0|0||",
        "7|1|1|L1|Guard|TT_LOE|TK_NotStart|120|120||",
    ],
    "TASKPRED task_id pred_task_id pred_type": [
        *("2|1|PR_FS", "3|2|PR_FS", "4|3|PR_FS", "5|2|PR_FS", "6|4|PR_FS", "6|5|PR_FS"),
        *("7|3|PR_SS", "7|4|PR_FF"),
    ],
    "RSRC rsrc_id rsrc_name rsrc_type": ["1|Crew|RT_Labor", "2|Brick|RT_Mat", "3|Crane|RT_Equip"],
    "RSRCRATE rsrc_id max_qty_per_hr": ["1|1"],
    "TASKRSRC task_id rsrc_id remain_qty_per_hr act_reg_cost remain_cost": [
        *("1|1|1|500|0", "2|1|1|600|400", "3|1|1|0|2000", "3|2|1|0|7000", "5|1|1|0|0"),
        *("4|3|2|0|0", "7|1|1|0|1500"),
    ],
    "PROJCOST task_id act_cost remain_cost": ["4|50|300"],
    "ACTVTYPE actv_code_type_id actv_code_type": ["1|Trade"],
    "ACTVCODE actv_code_id actv_code_type_id short_name actv_code_name parent_actv_code_id": [
        *("1|1|BLD|Builders|", "2|1|MAS|Masons|1", "3|1|CLR|Clearers|"),
    ],
    "TASKACTV task_id actv_code_id": ["3|2", "4|1", "1|3"],
    "PROJRISK risk_id proj_id risk_name pre_rsp_prblty": ["1|1|Flood|H"],
    "TASKRISK risk_id task_id": ["1|2"],
}


def site(folder, *changes, name="site.xer"):
    """Each change is a text, and what replaces it."""
    lines = ["ERMHDR|19.12"]
    for head, rows in _TABLES.items():
        table, *columns = head.split()
        lines += [f"%T|{table}", "|".join(["%F", *columns]), *(f"%R|{row}" for row in rows)]
    text = "\n".join([*lines, "%E\n"])
    for old, new in changes:
        text = text.replace(old, new)
    return saved(folder, name, text.replace("|", "\t"))


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def with_table(folder, keyword, text, **more):
    return ss.read(site(folder), **{keyword: saved(folder, f"{keyword}.csv", text)}, **more)
