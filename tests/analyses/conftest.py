import pytest
from threadpoolctl import threadpool_limits

from hypnodb.core.warehouse import Warehouse


@pytest.fixture(scope="module", autouse=True)
def _one_blas_thread():
    """On these small matrices a second thread only spins, on the core of another worker."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def altered(demo_warehouse):
    """`altered(table, query)` is a connection to the demo on which `table` reads as the query over `original`."""
    with Warehouse(demo_warehouse).open() as connection:

        def alter(table="studies", query="from original"):
            connection.execute(f"create temp table {table} as with original as (from hypnodb.main.{table}) {query}")
            return connection

        yield alter
