"""Why a run or a query has no answer."""
