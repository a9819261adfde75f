from types import SimpleNamespace
T = SimpleNamespace(accent=0.8, jitter=0.016, rubato=0.03, ornament=0.5, stray=0.1, division=1.0, silent=0.5, bar=1.0,
  change=14.0, jump=9.0, beat=-1.0, centre=3.0, far=1.5, harmony=0.4, root=1.2, weak=0.8, evidence=25.0, excerpt=90, width=0.45, merge=3.0, switch=1.0, follow=0.5, qacc=1.0, density=1.0)
vars(T).update(idle=0.3,reach=1.0,wide=0.08,ledger=0.04,middle=60,margin=0,move=0.15,wait=1.5,leap=0.4,held=0.5,heldfar=0.6,follow_hand=0.5,cross=0.15,apart=5,
 opening=60,whole=1.0,final=0.08,first=0.03,away=0.04,remote=0.1,modulate=2.5,fifth=0.6,signature=20,rootpull=0.1,up=1.5,down=0.7)
vars(T).update(mid=0.7,clip=1.5,slope=0.4,start=5,silent=1.0)
vars(T).update(change=12,accent=0.65,bar=1.3,centre=6,far=2.5,rubato=0.04,beat=-0.6)
vars(T).update(step=4,qdiv=1,sparse=0.7,long=2)
