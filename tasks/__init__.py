"""The steps of a cycle as Prefect tasks, and the launching of member processes, which needs no Prefect."""
