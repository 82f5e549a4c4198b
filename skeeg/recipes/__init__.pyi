from ._registry import list_recipes as list_recipes
from ._registry import make_recipe as make_recipe
from ._registry import recipe_info as recipe_info
