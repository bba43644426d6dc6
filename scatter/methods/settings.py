"""The methods' classes, under one name."""

from scatter.methods.dyson import Dyson
from scatter.methods.exact import Exact
from scatter.methods.product import ProductFormula
from scatter.methods.qdrift import QDrift

__all__ = ["Dyson", "Exact", "ProductFormula", "QDrift"]
