%% The gateway's control association: the transport, the registration, and megaco's callbacks, which pass
%% everything to the process that opened it.
%%
%% A registration is a message of version 1 (H.248.1 11.3), so this module has that version's records.
-module(association).

-export([open/3]).
-export([handle_connect/3, handle_disconnect/4, handle_syntax_error/4, handle_message_error/4,
         handle_trans_request/4, handle_trans_reply/5, handle_unexpected_trans/4]).
-export_type([handle/0]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v1.hrl").

-type handle() :: #megaco_conn_handle{}.
-type version() :: 1..3.

-define(MID, {domainName, #'DomainName'{name = "erlang.example.net"}}).
-define(LOOPBACK, {127, 0, 0, 1}).

%% Registers with the controller on this port of loopback, which must agree to version 3.
-spec open(udp | tcp, wire:encoding(), inet:port_number()) -> handle().
open(Transport, Encoding, Port) ->
    ok = megaco:start(),
    ok = megaco:start_user(?MID, [{user_mod, ?MODULE}, {user_args, [self()]}]),
    {Codec, Options} = wire:codec(Encoding),
    Carrier = maps:get(Transport, #{udp => megaco_udp, tcp => megaco_tcp}),
    Receive = #megaco_receive_handle{local_mid = ?MID, encoding_mod = Codec, encoding_config = Options,
                                     send_mod = Carrier},
    %% One message at a time, so that the version is settled before the next message is read.
    {Send, Control} = connect(Transport, Port, [{receive_handle, Receive}, {serialize, true}]),
    {ok, Preliminary} = megaco:connect(Receive, preliminary_mid, Send, Control),
    ok = megaco:cast(Preliminary, [restart(Encoding)], [{reply_data, registration}]),
    receive
        {registered, Handle} -> Handle;
        Other -> error({before_registration, Other})
    after 20000 -> error(not_registered)
    end.

-spec connect(udp | tcp, inet:port_number(), [tuple()]) -> {term(), pid()}.
connect(udp, Port, Options) ->
    {ok, Supervisor} = megaco_udp:start_transport(),
    {ok, Socket, Control} = megaco_udp:open(Supervisor, [{port, 0}, {udp_options, [{ip, ?LOOPBACK}]} | Options]),
    {megaco_udp:create_send_handle(Socket, ?LOOPBACK, Port), Control};
connect(tcp, Port, Options) ->
    {ok, Supervisor} = megaco_tcp:start_transport(),
    {ok, Socket, Control} = megaco_tcp:connect(Supervisor, [{host, ?LOOPBACK}, {port, Port} | Options]),
    {Socket, Control}.

-spec restart(wire:encoding()) -> #'ActionRequest'{}.
restart(Encoding) ->
    Services = #'ServiceChangeParm'{serviceChangeMethod = restart, serviceChangeVersion = 3,
                                    serviceChangeReason = wire:value(Encoding, ?megaco_cold_boot)},
    Change = #'ServiceChangeRequest'{terminationID = [?megaco_root_termination_id], serviceChangeParms = Services},
    #'ActionRequest'{contextId = ?megaco_null_context_id,
                     commandRequests = [#'CommandRequest'{command = {serviceChangeReq, Change}}]}.

-spec handle_connect(handle(), version(), pid()) -> ok.
handle_connect(_Handle, _Version, _Owner) -> ok.

-spec handle_trans_request(handle(), version(), [tuple()], pid()) -> {discard_ack, [tuple()]}.
handle_trans_request(_Handle, Version, Actions, Owner) ->
    Owner ! {request, self(), Version, Actions},
    receive {replies, Replies} -> {discard_ack, Replies} end.

-spec handle_trans_reply(handle(), version(), term(), term(), pid()) -> ok.
handle_trans_reply(Handle, 1, {ok, [#'ActionReply'{contextId = ?megaco_null_context_id,
                                                   errorDescriptor = asn1_NOVALUE,
                                                   commandReply = [{serviceChangeReply, Reply}]}]} = Result,
                   registration, Owner) ->
    case Reply of
        #'ServiceChangeReply'{terminationID = [?megaco_root_termination_id],
                              serviceChangeResult = {serviceChangeResParms,
                                                     #'ServiceChangeResParm'{serviceChangeMgcId = asn1_NOVALUE,
                                                                             serviceChangeVersion = 3}}} ->
            ok = megaco:update_conn_info(Handle, protocol_version, 3),
            tell(Owner, {registered, Handle});
        _ ->
            tell(Owner, {reply, registration, Result})
    end;
handle_trans_reply(_Handle, _Version, Result, Tag, Owner) ->
    tell(Owner, {reply, Tag, Result}).

-spec handle_disconnect(handle(), version(), term(), pid()) -> ok.
handle_disconnect(_Handle, _Version, Reason, Owner) -> tell(Owner, {disconnected, Reason}).

-spec handle_syntax_error(#megaco_receive_handle{}, version(), tuple(), pid()) -> no_reply.
handle_syntax_error(_Receive, _Version, Error, Owner) ->
    tell(Owner, {syntax_error, Error}),
    no_reply.

-spec handle_message_error(handle(), version(), tuple(), pid()) -> ok.
handle_message_error(_Handle, _Version, Error, Owner) -> tell(Owner, {message_error, Error}).

%% A request that was repeated is answered twice, which is no fault.
-spec handle_unexpected_trans(handle(), version(), tuple(), pid()) -> ok.
handle_unexpected_trans(_Handle, _Version, Reply, _Owner) when element(1, Reply) =:= 'TransactionReply' -> ok;
handle_unexpected_trans(_Handle, _Version, Transaction, Owner) -> tell(Owner, {unexpected, Transaction}).

-spec tell(pid(), tuple()) -> ok.
tell(Owner, Message) ->
    Owner ! Message,
    ok.
