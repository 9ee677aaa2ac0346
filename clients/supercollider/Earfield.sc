// Controls a running earfield. Put this file in Platform.userExtensionDir and recompile.
//
//   e = Earfield();
//   e.layout("5.1").ypr(90, 0, 0);
//   e.get('/listener/ypr', { |yaw, pitch, roll| yaw.postln });
//   e.subscribe.on('/meters', { |left, right| [left, right].postln });

Earfield {
	var <addr, responders, renewal;

	*new { |host = "127.0.0.1", port = 9000|
		^super.newCopyArgs(NetAddr(host, port), List.new).init
	}

	init {
		this.on('/error', { |address, why| "earfield: % %".format(address, why).warn });
	}

	send { |path ... arguments| addr.sendMsg(path, *arguments) }

	// Calls action once, with the values at path.
	get { |path, action|
		var responder;
		responder = this.on(path, { |... values|
			responders.remove(responder);
			responder.free;
			action.value(*values);
		});
		this.send(path);
	}

	// Calls action with the arguments of every message to path. Returns the OSCFunc.
	on { |path, action|
		var responder = OSCFunc({ |message| action.value(*message.drop(1)) }, path, addr);
		responders.add(responder.permanent_(true));
		^responder
	}

	// A subscription lasts a minute, so this renews it, also after Cmd-period.
	subscribe {
		renewal !? { renewal.stop };
		renewal = SkipJack({ this.send('/subscribe') }, 20, name: "earfield");
		this.send('/subscribe');
	}

	unsubscribe {
		renewal !? { renewal.stop };
		renewal = nil;
		this.send('/unsubscribe');
	}

	free {
		this.unsubscribe;
		responders.do(_.free).clear;
	}

	ypr { |yaw = 0, pitch = 0, roll = 0| this.send('/listener/ypr', yaw, pitch, roll) }

	position { |x = 0, y = 0, z = 0| this.send('/listener/position', x, y, z) }

	zero { this.send('/listener/zero') }

	layout { |name| this.send('/layout/load', name) }

	room { |name| this.send('/room/load', name) }

	gain { |db| this.send('/output/gain_db', db) }

	// For example: speaker("L", \aed, 45, 0, 2) or speaker(3, \solo, 1).
	speaker { |name, key ... values| this.send("/speaker/%/%".format(name, key), *values) }
}
