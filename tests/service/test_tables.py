"""Spreadsheets over HTTP, and the page's files."""

import io
import json
import zipfile

import openpyxl
import pytest

ORDERS = "Order;Item;Qty;Need by\nA-1;Gehäuse;12;05.01.2027\nA-2;Gehäuse;3;14.01.2027\n"
PRODUCTS = "Product,Run time\nGehäuse,2\n"
FILES = {"orders": ("orders.csv", ORDERS), "products": ("products.csv", PRODUCTS)}
OPTIONS = {"start": "2027-01-04T06:00", "timezone": "Europe/Berlin"}


def test_from_tables_to_a_plan_as_a_table(service):
    options = OPTIONS | {"column": ["orders.deadline=Need by", "orders.id=Order"], "decimal": ""}
    imported = service.client.post("/v1/imports", files=FILES, data=options).json()
    job = service.submit(imported["problem"], wait=60)
    assert job["result"]["sequence"] == ["A-1", "A-2"]

    as_csv = service.client.get(f"/v1/jobs/{job['id']}/schedule.csv")
    assert as_csv.headers["content-type"] == "text/csv; charset=utf-8"
    assert as_csv.headers["content-disposition"].startswith('attachment; filename="schedule-')
    assert "A-1" in as_csv.text and "Gehäuse" in as_csv.text
    as_xlsx = service.client.get(f"/v1/jobs/{job['id']}/schedule.xlsx").content
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx))
    assert any("A-2" in row for sheet in book for row in sheet.values)


def test_the_template_imports_as_it_stands(idle_service):
    template = idle_service.client.get("/v1/imports/template.xlsx").content
    reply = idle_service.client.post("/v1/imports", files={"workbook": template}, data=OPTIONS)
    assert reply.json()["problem"]["orders"]


def test_a_job_without_a_plan_has_no_table(idle_service, paper):
    reply = idle_service.client.get(f"/v1/jobs/{idle_service.submit(paper)['id']}/schedule.csv")
    assert (reply.status_code, reply.json()["code"]) == (409, "no_result")


def test_a_fault_in_a_table_names_its_cell(idle_service):
    files = FILES | {"orders": ("orders.csv", ORDERS.replace(";3;", ";many;"))}
    reply = idle_service.client.post("/v1/imports", files=files, data=OPTIONS)
    assert reply.status_code == 422, reply.text
    [fault] = reply.json()["errors"]
    assert (fault["file"], fault["row"], fault["column"]) == ("orders.csv", 3, "Qty")
    assert "pointer" not in fault


def test_a_correction_and_several_files_of_orders(idle_service):
    more = "Order,Item,Qty,Need by\nB-1,Gehäuse,4,TBC\n"
    files = [*FILES.items(), ("orders", ("more.csv", more))]
    [fault] = idle_service.client.post("/v1/imports", files=files, data=OPTIONS).json()["errors"]
    change = {key: fault[key] for key in ("file", "row", "column")} | {"value": "2027-02-01"}
    data = OPTIONS | {"correction": json.dumps(change)}
    problem = idle_service.client.post("/v1/imports", files=files, data=data).json()["problem"]
    assert (fault["cell"], problem["orders"][2]["deadline"]) == ("TBC", "2027-02-01")


def test_an_earlier_job_as_the_base(idle_service):
    def post(files, **data):
        return idle_service.client.post("/v1/imports", files=files, data=OPTIONS | data).json()

    problem = post(FILES)["problem"]
    orders = {"orders": FILES["orders"]}
    assert post(orders, base=idle_service.submit(problem)["id"])["problem"] == problem
    [fault] = post(orders, base="gone")["errors"]
    assert (fault["code"], fault["parameter"]) == ("job_not_found", "base")


def test_an_untouched_form_means_the_defaults(idle_service):
    """The API's page sends each field's default, and failing that its first choice or a sample."""
    operation = idle_service.client.get("/openapi.json").json()["paths"]["/v1/imports"]["post"]
    fields = operation["requestBody"]["content"]["multipart/form-data"]["schema"]["properties"]
    untouched = {
        name: "" if field.get("format") == "binary" else field["default"]
        for name, field in fields.items()
    }
    plain, sent = (
        idle_service.client.post("/v1/imports", files=FILES, data=data).json()
        for data in (OPTIONS, untouched | OPTIONS)
    )
    assert sent["problem"] == plain["problem"]
    assert all(field["enum"][0] == "" for field in fields.values() if "enum" in field)


def test_faults_in_the_form_come_at_once(idle_service):
    files = [("workbook", ("a", ORDERS)), ("workbook", ("b", ORDERS)), ("prodcts", ("p", "x"))]
    data = {"timezone": "Berlin", "history": "log.csv"}
    errors = idle_service.client.post("/v1/imports", files=files, data=data).json()["errors"]
    assert {fault["parameter"]: fault["code"] for fault in errors} == {
        "workbook": "invalid_value",
        "prodcts": "unknown_field",
        "history": "invalid_type",
        "timezone": "unknown_timezone",
    }


@pytest.mark.parametrize(
    ("kind", "status"), [("application/json", 422), ("multipart/form-data; boundary=b", 400)]
)
def test_a_body_that_is_no_form_is_refused(idle_service, kind, status):
    reply = idle_service.client.post("/v1/imports", content="{}", headers={"Content-Type": kind})
    assert reply.status_code == status


def test_a_workbook_that_unpacks_past_the_limit_is_refused(idle_service):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/worksheets/sheet1.xml", b" " * 100_000_000)
    reply = idle_service.client.post("/v1/imports", files={"workbook": packed.getvalue()})
    assert [fault["code"] for fault in reply.json()["errors"]] == ["too_large"]


def test_the_page_is_served_under_a_strict_policy_and_nothing_beside_it(idle_service):
    for path in ("/", "/page/index.html"):
        reply = idle_service.client.get(path)
        assert reply.headers["content-type"].startswith("text/html")
        assert reply.headers["content-security-policy"].startswith("default-src 'self';")
    for path in ("/page/%2e%2e/settings.py", "/page/%00", "/page/" + "a" * 5_000):
        assert idle_service.client.get(path).status_code == 404


@pytest.mark.parametrize(
    ("end", "status"),
    [
        (b"\r\n--b--\r\n", 200),
        (b"\r\n--b--", 200),
        (b"", 400),
        (b"\r\n--b", 400),
        (b"\r\n--b\r\n", 400),
        (b"\r\n--b\r\nContent-Disposition: form-da", 400),
    ],
)
def test_a_form_without_its_closing_boundary_is_refused(idle_service, end, status):
    tables = {
        "products": "Product,Run time\nP,2\n",
        "orders": "Order,Product,Quantity,Deadline\n1,P,5,2027-03-19\n",
    }
    body = "\r\n".join(
        f'--b\r\nContent-Disposition: form-data; name="{name}"; filename="a.csv"\r\n\r\n{text}'
        for name, text in tables.items()
    )
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    reply = idle_service.client.post("/v1/imports", content=body.encode() + end, headers=headers)
    assert reply.status_code == status


def test_a_profile_comes_back_as_text_or_a_file_and_a_preview_shows_faults(idle_service):
    post = idle_service.client.post
    first = post("/v1/imports", files=FILES, data=OPTIONS).json()
    profile, start = json.dumps(first["profile"]), {"start": OPTIONS["start"]}
    unnamed = [("files", own) for own in FILES.values()]

    as_text = post("/v1/imports", files=unnamed, data=start | {"profile": profile}).json()
    as_file = post("/v1/imports", files=[*unnamed, ("profile", profile)], data=start).json()
    assert as_text["problem"] == as_file["problem"] == first["problem"]

    reply = post("/v1/imports/preview", files={"files": "Item,Run time\nA,slow"})
    assert (reply.status_code, reply.json()["problem"]) == (200, None)
    assert [fault["cell"] for fault in reply.json()["faults"]] == ["slow"]
    assert reply.json()["samples"][0]["first_rows"] == [["A", "slow"]]
