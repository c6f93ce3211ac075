-- What the owner of a job can do to it. job_records.lua describes the record.

-- Stores a new job and puts it in line, unless its Idempotency-Key is taken or a quota is full.
function op.create(args)
  local record = key('job', args.id)
  local results = key('job', args.id, 'results')
  local twin = args.idempotency and call('HGET', key('idempotency', args.owner), args.idempotency)
  if twin then
    return { 'twin', twin }
  end
  local queued = call('SCARD', key('active', args.owner)) + 1
  if queued > args.max_queued then
    return { 'over_jobs', queued }
  end
  local refusal = over_bytes(args, args.bytes)
  if refusal then
    return refusal
  end
  if not keep_blobs(results, args) then
    return { 'lost' }
  end
  for name, value in pairs(args.record) do
    set(args.id, name, value)
  end
  set(args.id, 'format', FORMAT, 'owner', args.owner, 'status', 'queued', 'created_at', now)
  set(args.id, 'done', 0, 'stop', 0, 'ran', 0)
  if args.max_bytes then
    set(args.id, 'max_bytes', args.max_bytes)
  end
  begin_stage(args.id, 1, 0, 0)
  count_bytes(record, args.owner, args.bytes + #args.record.spec)
  call('HSET', key('job', args.id, 'scratch'), 'format', FORMAT)
  call('ZADD', key('jobs', args.owner), 0, args.id)
  call('SADD', key('active'), args.id)
  call('SADD', key('active', args.owner), args.id)
  if args.idempotency then
    set(args.id, 'idempotency', args.idempotency)
    call('HSET', key('idempotency', args.owner), args.idempotency, args.id)
  end
  return { 'created', now }
end

-- Cancels the job, if it is the owner's and has not ended.
function op.cancel(args)
  if get(args.id, 'owner') == args.owner and is_active(args.id) then
    even_when_full()
    finish(args.id, 'canceled')
  end
end

-- Removes the job. Returns 0 if it is not the owner's.
function op.delete(args)
  if get(args.id, 'owner') ~= args.owner then
    return 0
  end
  even_when_full()
  remove(args.id)
  return 1
end
