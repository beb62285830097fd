"""Ways to spoil the results of the worked days, as SQL in which {here} picks the day."""


def change(view, assignments, where="true"):
    return f"UPDATE {view} SET {assignments} WHERE {{here}} AND {where}"


def nudge(view, column, where="true", by=0.001):
    return change(view, f"{column} = {column} + {by}", where)


def delete(view, where="true"):
    return f"DELETE FROM {view} WHERE {{here}} AND {where}"


def double(view, where="true"):
    return f"INSERT INTO {view} SELECT * FROM {view} WHERE {{here}} AND {where}"


def order(name):
    return f"order_id = '{name}'"


def block(name):
    return f"block_id = '{name}'"


A, B, A_TO_B, UP, DOWN = "zone = 'A'", "zone = 'B'", "from_zone = 'A'", "direction = 'up'", "direction = 'down'"
CENT = 0.01
SUMMED = ("constraint_cost", "imbalance_cost", "net_constraint_cost", "net_imbalance_cost", "congestion_rent")
