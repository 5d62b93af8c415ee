from imagewave.programs._catalog.synthetic import mvabornshots
from imagewave.programs._declare import former_name

main = former_name("born", mvabornshots.main)
