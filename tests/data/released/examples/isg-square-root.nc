%isg_square_root
; Drives the Service Interface for wiregauge's handshake scenario. It moves no axis.
; Each round asks for the square root of 3, then of -4, which gets an error text and state 99.
; It waits for each answer without a time limit. Reset the channel to end it early.

N010 $FOR P1 = 1, 500, 1

N020   V.G.SERVICE.UUID = "560AACBF-6335-44a9-895A-8B27F3ED5E47"
N030   V.G.SERVICE.REQUEST = "3"
N040   V.G.SERVICE.REQUEST_STATE = 1
N050   #WAIT FOR V.G.SERVICE.RESPONSE_STATE != 0
N060   #MSG ["root of 3: %s", V.G.SERVICE.RESPONSE]

; A pause, so that a polling service sees REQUEST_STATE at 0.
N070   #TIME 0.2
N080   #FLUSH WAIT

N090   V.G.SERVICE.REQUEST = "-4"
N100   V.G.SERVICE.REQUEST_STATE = 1
N110   #WAIT FOR V.G.SERVICE.RESPONSE_STATE != 0
N120   #MSG ["root of -4: %s", V.G.SERVICE.RESPONSE]
N130   #TIME 0.2
N140   #FLUSH WAIT

N150 $ENDFOR
N160 M30
