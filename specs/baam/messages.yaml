# BAAM: how bytes become messages.
format: 1

transport:
  port: 8733
  path: /Design_Time_Addresses/BaamHmi/CIBaamInterface/
framing:
  http: true

messages:
  http_request:
    from: host
    abstract: true
    http: { host: Host, content_type: Content-Type, action: SOAPAction }
    defaults: { path: connection.path, host: connection.authority }
  metadata_request:
    extends: http_request
    match: { method: ["'GET'", "'HEAD'"] }
    effect: read
    replies: response
    unjudged: true
  call:
    extends: http_request
    abstract: true
    match: { method: "'POST'" }
    when: content_type.lowerAscii().startsWith('text/xml')
    defaults: { content_type: "'text/xml; charset=utf-8'" }
    replies: response
    within: reply_budget
  # The service goes by the action, so a call is known only when its action and its body agree.
  get_value:
    extends: call
    vendor_name: GetValue
    match: { action: ["'\"http://tempuri.org/ICIBaamInterface/GetValue\"'", "'http://tempuri.org/ICIBaamInterface/GetValue'"] }
    soap:
      namespace: http://tempuri.org/
      element: GetValue
      fields: { id: { element: commandID, type: integer } }
    instances:
      documented: id >= 0 && id <= 13 || id >= 100 && id <= 199
    show: [id]
    effect: read
  set_value:
    extends: call
    vendor_name: SetValue
    match: { action: ["'\"http://tempuri.org/ICIBaamInterface/SetValue\"'", "'http://tempuri.org/ICIBaamInterface/SetValue'"] }
    soap:
      namespace: http://tempuri.org/
      element: SetValue
      fields: { id: { element: commandID, type: integer }, value: { element: commandValue, type: text } }
    instances:
      documented: id >= 0 && id <= 2 || id >= 100 && id <= 199
      valid: "documented && (id == 2 || (id < 2 ? known(int(value.trim())) : known(double(value.trim()))))"
    show: [id, value]
    effect: motion
  set_override: { extends: set_value, match: { id: [0, 1] }, effect: motion }
  press_continue: { extends: set_value, match: { id: 2 }, defaults: { value: "''" }, effect: motion }
  set_global: { extends: set_value, when: id >= 100 && id <= 199, effect: write }

  http_response:
    from: device
    abstract: true
    http: { content_type: Content-Type }
  interim: { extends: http_response, when: status < 200, unsolicited: true, show: [status] }
  response: { extends: http_response, show: [status, body], failure: true }
  got_value:
    extends: response
    vendor_name: GetValueResponse
    soap:
      namespace: http://tempuri.org/
      element: GetValueResponse
      fields: { value: { element: GetValueResult, type: text } }
    show: [value]
    failure: false
  set_result:
    extends: response
    vendor_name: SetValueResponse
    soap:
      namespace: http://tempuri.org/
      element: SetValueResponse
      fields: { code: { element: SetValueResult, type: integer } }
    show: [code]
    failure: false
  fault:
    extends: response
    vendor_name: SOAP fault
    soap:
      namespace: http://schemas.xmlsoap.org/soap/envelope/
      element: Fault
      fields:
        reason: { element: faultstring, type: text, unqualified: true }
        detail: { element: detail, type: content, unqualified: true }
    show: [status, reason, detail]

recognise: [get_value, set_value, got_value, set_result]
