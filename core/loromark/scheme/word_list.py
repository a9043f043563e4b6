"""The public word list, version 1. Tokens and receipts already sent depend on every entry.

The words are short, plain and rare in an assistant's prose. None begins another, so they can be
told apart when the spaces between them are gone.
"""

VERSION = 1
SHORTEST, LONGEST = 4, 8

_TEXT = """
aardvark abacus acacia acorn acrobat admiral agate alcove alder aloe alpaca amble amethyst amulet
anchovy anise ankle antelope antler anvil apricot apron aqueduct arbor archer archway armchair
arugula aster atoll auburn aurora axle azalea badger bagel bagpipe baguette baker ballad ballast
balloon balsa bamboo bangle banister banjo banquet banyan baobab barber barge barley barnacle baron
barrel basalt basil basin basket bassoon bauble bayou bazaar bead beagle beaker beanie bedpost
bedroll beehive beetle beetroot begonia beige belfry bellows beret beryl birch birdbath birdcage
biscotti biscuit bison bistro blanket blazer blimp blizzard bluebell bobbin bobcat bobsled bolero
bonbon bonfire bongo bonnet bonsai bookcase bookend boulder bracelet bracken bramble brass breeze
breezy briar bridle brioche brisket bristle bronco brooch brook broom broth buckle bugle bulldog
bullfrog bulrush bungalow bunny bunting buoy burlap burrito burrow butler buzzard cabana cabbage
caboose cactus caddy cairn calico calzone camellia canal canary candy cannoli canoe canopy canteen
canter carafe caramel caravan caraway cardamom cardigan caribou carnival carol carriage carrot
cashew cashmere cask cassava catfish catnip cattail cauldron causeway cavern caviar celery cellar
cello centaur chalet chalk charcoal chariot chasm chateau cheddar cheetah chervil chestnut chickpea
chicory chiffon chili chipmunk chive chowder chuckle churro chutney cicada cider cinder cirrus
citadel clarinet claw cloak clog clover coaster cobalt cobbler cobra cobweb cockatoo cocoa cocoon
colander coleslaw collie compass compote condor confetti conifer copper corduroy corgi cork cornet
cosmos couscous cowboy cowslip coyote crab cradle crag crater crayon crepe crevice crochet crockery
crocus croquet crouton crowbar crumb crumpet cuckoo cucumber cuff cumin cumulus cupboard cupcake
cupola curlew currant curtain cushion custard cutlery cyclone cygnet cymbal daffodil dahlia dainty
daisy damask dapple daybreak decanter denim dewdrop dill dimple dinghy discus ditty dodo doghouse
dogwood doily dolphin domino donkey donut doodle doorbell doorknob doormat dormouse dove downpour
drizzle drowsy drumbeat duchess duckling duet dugout duke dumpling dune dusk dustpan duvet eagle
earmuff earring easel eclair eggcup eggnog eggplant egret elbow ember emblem enamel encore endive
equinox estuary eyebrow fable falafel falcon fawn feather fedora fennel fern ferret feta fiddle
fiesta finch firefly fjord flagon flagpole flannel flapjack flask fleece flicker flint flipper
flounder fluff flurry foal fondue foothill footpath foxglove foxtrot foyer freckle freesia frigate
fritter frolic fuchsia furnace futon gable gale galleon gallop gander gardenia gargoyle garland
garlic garnet gatepost gauntlet gazebo gazelle gazpacho gecko gelato genie geranium gerbil geyser
gherkin gibbon giggle ginger gingham ginkgo girder glade glen glider glimmer glitter glove glowworm
gnocchi gnome goblet goblin goggles goldfish gondola gong goose gopher gorge gorse gosling gouda
goulash granary granola graphite gravel gravy griddle grizzly grotto grouse grove guava gulch gully
gumbo gumdrop guppy gypsum hacksaw haddock haggis haiku hairpin halibut hamlet hammer hammock hamper
hamster handcart harp hatbox hatchet hawk hawthorn hayloft hayride haystack hazel headland hearth
heather hedgehog hedgerow helmet hemlock hermit heron herring hibiscus hiccup hickory hillock
hillside hilltop hippo holly hoof hoop hornet hubcap hummus hyacinth hyena ibex ibis iceberg icicle
icing igloo iguana impala inchworm ingot inkpot inkwell islet isthmus ivory jackal jade jasmine
jasper javelin jelly jester jetty jingle jockey jolly jubilee juggler jukebox juniper kale kayak
kazoo kebab keel keepsake kelp kestrel ketchup kettle keyhole keyring khaki kiln kilt kiosk kiwi
knapsack knoll knuckle koala kumquat lacquer lacrosse ladle ladybug lagoon lamb lamppost lantern
lanyard larch lasso latch lattice laurel leaflet lectern ledge leek lemming lemur lentil leopard
levee lichen licorice lifeboat lilac lily limerick limpet linden linen lizard lobster locket locust
lollipop loom lowland lullaby lupine lute lychee lynx lyre macaroni macaw mackerel magma magnet
magnolia magpie mahogany mailbag mallard mallet mambo mammoth manatee mandolin mangrove manor mantel
mantis maraca marigold marimba marlin marmot marsh marzipan mascot matchbox mauve mayfly meadow
meander medal meerkat melon meringue mermaid merry mesa meteor mica milkmaid millet mimosa mink
minnow minstrel minuet mirage miso mitten moat moccasin mocha mohair molasses mongoose monocle
monsoon moonbeam moose mosaic moss mousse mudflat muesli muffin mulberry mule mural murmur mushroom
muslin mussel mustard myrtle nacho napkin narwhal necklace necktie nectar needle nettle newt nibble
nickel nimble nimbus nomad nougat nozzle nugget nuthatch nutmeg nutshell oarlock oatmeal obelisk
oboe obsidian ocarina ocelot ochre okapi okra omelet onion onyx opal orca orchid oregano oriole
osprey ostrich otter ottoman outpost overcoat oyster paddle paddock paella pageant pagoda pail
paintbox paisley pancake panther papaya paprika papyrus parade parakeet parapet parasol parfait
parka parlor parsley parsnip pastry pasture peach peanut peat pebble pecan pedal pegasus pelican
pendulum pennant peony perch pergola pesto petal petunia pewter pheasant piccolo pickle pier pigeon
piglet pilaf pillow pimento pinafore pinecone pinwheel piper piranha pitcher plaid plankton plantain
plaster plateau platter platypus playpen pliers plover plucky plume plywood polenta polka pollen
poncho pond pontoon pony poodle popcorn poplar poppy porch porpoise porridge possum postcard potato
pouch prairie praline prawn pretzel primrose prism prune puddle puffin pulley pulsar puma pumice
pumpkin pushcart pyramid pyrite quail quarry quartz quay quiche quill quilt quince quinoa quiver
raccoon radish rafter raincoat raindrop raisin rake ramble rampart ranch ranger rattan rattle ravine
ravioli regatta reindeer relish resin rhino rhubarb ribbon rickshaw ricotta riddle ridge risotto
riverbed rivet robin rocker rodeo rooster rosebud rosemary rowan rowboat rucksack rudder rumba
russet rustle saddle saffron sailboat sailor salami samba samosa sandal sandbag sandbar sapling
sapphire sardine sarong satchel satin saucepan saucer saunter savanna sawdust sawmill scallop
scepter schooner scissors scone scooter scribble scribe seabed seagull seahorse seashell seashore
seaweed sedge seedling seesaw sepia sequin sequoia serenade sesame shale shallot shamrock shawl
shepherd sherbet sheriff shingle shipyard shoal shoebox shoelace shovel shrimp shrub sickle sidecar
sienna siesta sieve signpost silo sitar sizzle skiff skillet skipper skylark skylight slalom slate
sled sleet sleeve sleigh slipper sloop slush snail sneaker snorkel snout snowdrop snowman snowshoe
snug soapbox solstice sonata sonnet soot sorbet sorghum sorrel souffle spade spaniel sparkle sparrow
spatula speckle sphinx spigot spire sponge spool spoon sprout spruce squall squash squid squiggle
squire squirrel stallion stardust starfish starling steeple stencil steppe stew stingray stirrup
stoat stool stork strainer strudel stucco suede sultana sumac sunbeam sundae sundial sunroof supper
swaddle swamp sweater sycamore syrup taco tadpole taffeta taffy tahini talon tamale tamarind tandem
tango tankard tansy tapestry tapir tarragon tassel tavern teacup teak teal teapot teaspoon terrier
thermos thicket thimble thistle thorn thunder thyme tiara tinsel toad toaster toboggan toffee toga
tongs topaz tortilla tortoise toucan towel toybox tractor trapeze trawler treacle treetop trellis
tricycle trifle trinket tripod trivet trolley trombone trophy trout trowel trumpet tuba tugboat
tulip tumbler tundra tunic tureen turmeric turnip turret turtle tusk tutu tuxedo tweed tweezers twig
twilight twine twinkle typhoon ukulele umber unicorn unicycle upland urchin varnish veranda verbena
vinegar viola violet viper visor vulture waddle wafer waffle wagon wallaby walrus waltz warbler
wasabi washtub wasp waxwork wayside weasel weaver wetland whale wharf wheelie whisker whistle
whittle wicker wicket wiggle willow winch windmill wishbone wisteria wobble wolf wombat woodpile
woolly wreath wrench yarn yarrow yeoman yeti yodel yogurt yucca yurt zebra zenith zephyr zigzag
zinnia zipper zircon zither
"""
WORDS = tuple(_TEXT.split())
