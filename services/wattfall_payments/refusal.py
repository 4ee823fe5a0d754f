class Refusal(Exception):
    """Why a decision cannot be carried out. It is raised before anything is done."""
