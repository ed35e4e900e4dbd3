"""The requests that /docs offers to try."""

PROBLEM = {
    "name": "Two orders, one shift",
    "machines": [{"id": "line", "initial_product": "X"}],
    "products": [
        {"id": "X", "run_time": {"type": "normal", "mean": 20, "sd": 2}, "setup_time": 5},
        {"id": "Y", "run_time": {"type": "normal", "mean": 30, "sd": 2}, "setup_time": 10},
    ],
    "orders": [
        {"id": "R1", "product": "X", "quantity": 11, "deadline": 480, "penalty": 100},
        {"id": "R2", "product": "Y", "quantity": 8, "deadline": 480, "penalty": 100},
    ],
}
EVALUATION = {"problem": PROBLEM, "plan": {"sequences": {"line": ["R2", "R1"]}}}
PLACEMENT = {"problem": PROBLEM, "plan": {"sequences": {"line": ["R1"]}}, "order": "R2"}

PLANT = {"problem": PROBLEM | {"start": "2027-01-11T06:00", "timezone": "Europe/Berlin"}}
ORDERS = {"orders": [{"id": "R2", "product": "Y", "quantity": 8, "deadline": "2027-01-12"}]}
EXPORT = PLANT | {"tables": [{"kind": "orders", "columns": {"id": "Order"}}]}
VALUES = {"machines": {"line": {"closed": [{"from": "2027-01-13", "to": "2027-01-13"}]}}}
EVENTS = {
    "events": [
        {
            "id": "mes-1",
            "at": "2027-01-11T06:05",
            "type": "run_started",
            "machine": "line",
            "order": "R1",
        }
    ]
}
