"""How large a problem may be."""

from pydantic import BaseModel, Field


class Limits(BaseModel, frozen=True):
    """Pass as the validation context `{"limits": ...}` to use other limits than these."""

    max_orders: int = Field(5_000, gt=0, description="Orders in a problem.")
    max_operations: int = Field(25_000, gt=0, description="Operations of all orders together.")
    max_machines: int = Field(100, gt=0, description="Machines in a problem.")
    max_products: int = Field(5_000, gt=0, description="Products in a problem.")
    max_changeovers: int = Field(50_000, gt=0, description="Changeover rules in a problem.")
    max_lots: int = Field(100, gt=0, description="Lots of one order.")
    max_crewed_operations: int = Field(6_000, gt=0, description="Operations, with any crew.")
    max_values: int = Field(10_000, gt=0, description="Values of one `empirical` duration.")
    max_quantity: float = Field(1e9, gt=0, description="Units in an order, a batch or in stock.")
    max_calendar_days: int = Field(7_500, gt=0, description="Days that a plan on shifts may span.")
    max_nesting: int = Field(32, gt=0, description="Levels of nesting in `metadata`.")


# For a problem that was accepted once: it must open whatever the limits are now.
NO_LIMITS = Limits.model_validate(dict.fromkeys(Limits.model_fields, 10**18))
