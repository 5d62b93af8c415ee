from imagewave.programs._catalog.wemva import mvabornoperator
from imagewave.programs._declare import former_name

main = former_name("scatter", mvabornoperator.main)
